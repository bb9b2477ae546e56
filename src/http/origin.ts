export type Headers = Readonly<Record<string, string | undefined>>

/** The cause of a refusal under these rules. */
export const foreignOrigin =
  "the origin rule: a browser adds its token unasked, and it shows neither this origin nor one of allowed_origins"

const safeMethods = new Set(["GET", "HEAD", "OPTIONS"])

/**
 * Whether a request may be authenticated by a cookie, which a browser attaches whichever page asks.
 * Unsafe methods and upgrades must show that they come from this origin or from an allowed one.
 */
export const mayUseCookie = (method: string, headers: Headers, allowedOrigins: ReadonlyArray<string>): boolean => {
  if (safeMethods.has(method) && headers.upgrade === undefined) return true
  const { origin, host, "sec-fetch-site": site } = headers
  if (origin !== undefined && allowedOrigins.includes(origin)) return true
  // The browser's own verdict also knows the scheme, which a server behind a proxy does not.
  if (site !== undefined) return site === "same-origin"
  return host !== undefined && (origin === `https://${host}` || origin === `http://${host}`)
}

/**
 * The same for an identity proxy's header, which the proxy adds to whatever a browser sends. It serves programs too,
 * which show no origin.
 */
export const mayUseHeader = (method: string, headers: Headers, allowedOrigins: ReadonlyArray<string>): boolean =>
  (headers.origin === undefined && (headers["sec-fetch-site"] ?? "none") === "none") ||
  mayUseCookie(method, headers, allowedOrigins)
