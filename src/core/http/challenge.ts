/** A `WWW-Authenticate` value (RFC 6750 §3). A request that had no token gets no error code (§3.1). */
export const challenge = (realm: string | undefined, error: string | undefined): string => {
  const parameters = []
  if (realm !== undefined) parameters.push(`realm="${realm.replace(/["\\]/g, "\\$&")}"`)
  if (error !== undefined) parameters.push(`error="${error}"`)
  return `Bearer ${parameters.join(", ")}`.trimEnd()
}
