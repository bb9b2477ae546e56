/** The token of `Authorization: Bearer <token>` (RFC 6750 §2.1), or `undefined` for no header or another scheme. */
export const bearerToken = (authorization: string | undefined): string | undefined => {
  if (authorization === undefined || !/^bearer /i.test(authorization)) return undefined
  return authorization.slice(7).trim() || undefined
}

/** The distinct, non-empty values of one cookie in a `Cookie` header (RFC 6265 §4.2.1). */
export const cookieValues = (header: string | undefined, name: string): ReadonlyArray<string> => {
  const values = new Set<string>()
  for (const pair of header?.split(";") ?? []) {
    const cookie = pair.trim()
    if (cookie.startsWith(`${name}=`)) values.add(cookie.slice(name.length + 1).replace(/^"(.*)"$/, "$1"))
  }
  values.delete("")
  return [...values]
}
