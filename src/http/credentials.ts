import { TokenProblem } from "../formats/tokens/TokenProblem.js"
import type { Headers } from "./origin.js"
import { offeredToken, protocolHeader } from "./subprotocol.js"

/** The token of `Authorization: Bearer <token>` (RFC 6750 §2.1), or `undefined` for no header or another scheme. */
export const bearerToken = (authorization: string | undefined): string | undefined => {
  if (authorization === undefined || !/^bearer /i.test(authorization)) return undefined
  return authorization.slice(7).trim() || undefined
}

/** The same for `Authorization: DPoP <token>` (RFC 9449 §7.1). */
export const dpopToken = (authorization: string | undefined): string | undefined =>
  authorization !== undefined && /^dpop /i.test(authorization) ? authorization.slice(5).trim() || undefined : undefined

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

/** Where a service looks for a token, beside `Authorization`. */
export interface TokenPlaces {
  /** In lower case. */
  readonly header?: string | undefined
  readonly cookie?: string | undefined
  /** Whether the DPoP scheme counts. */
  readonly takesDpop?: boolean | undefined
  /** Whether an upgrade may offer it as a protocol. */
  readonly subprotocol?: boolean | undefined
}

export interface Credential {
  readonly token: string
  readonly from: "header" | "bearer" | "dpop" | "cookie"
}

/** The request's token: from the proxy's header, else `Authorization`, else an offered protocol, else the cookie. */
export const findCredential = (
  headers: Headers,
  { header, cookie, takesDpop, subprotocol }: TokenPlaces
): Credential | TokenProblem | undefined => {
  const bare = header !== undefined && Object.hasOwn(headers, header) ? headers[header]?.trim() : undefined
  if (bare) return { token: bare, from: "header" }
  const bearer = bearerToken(headers.authorization)
  if (bearer !== undefined) return { token: bearer, from: "bearer" }
  const bound = takesDpop ? dpopToken(headers.authorization) : undefined
  if (bound !== undefined) return { token: bound, from: "dpop" }
  const offered = subprotocol && headers.upgrade !== undefined ? offeredToken(headers[protocolHeader]) : undefined
  if (offered !== undefined) return offered instanceof TokenProblem ? offered : { token: offered, from: "bearer" }
  const [token, rival] = cookie === undefined ? [] : cookieValues(headers.cookie, cookie)
  // A sibling domain can plant a second cookie of the same name, and nothing tells which is ours.
  if (rival !== undefined) return new TokenProblem("malformed", "the cookie came twice")
  return token === undefined ? undefined : { token, from: "cookie" }
}
