import { percentDecode } from "../util/text.js"

/** RFC 3986 §6.2.2: escapes in upper case, and none for a character that needs none. */
const normalised = (path: string): string =>
  path.replace(/%[\da-f]{2}/gi, (code) => {
    const char = String.fromCharCode(Number.parseInt(code.slice(1), 16))
    return /[\w.~-]/.test(char) ? char : code.toUpperCase()
  })

/** What is left of a path once a proxy has tidied it. It chooses the advice, and never decides. */
const tidied = (path: string): string => (percentDecode(path) ?? path).replace(/\/+/g, "/").replace(/\/$/, "")

const pathProblem = (named: string, prefix: string, path: string, publicUrl: string): string => {
  // `%40` and `@` are two addresses (RFC 3986 §2.2), and a router may tell them apart.
  if (tidied(named) === tidied(prefix + path))
    return 'has an "htu" whose path differs from this request\'s only in escapes or slashes; a proxy must pass the path on as the client wrote it, as nginx does when proxy_pass has no path'
  return tidied(named).endsWith(tidied(path))
    ? `has an "htu" with another path than this request's under public_url (${publicUrl}); if a proxy cuts a prefix, public_url must end with it`
    : 'has an "htu" with another path than this request\'s; it was made for another request, or a proxy rewrites the path'
}

/**
 * What keeps a proof's `htu` from naming this request, if anything does (RFC 9449 §4.3, check 9).
 * The request's own dot segments are not resolved, since a router may not resolve them either.
 */
export const htuProblem = (htu: string, publicUrl: string, target: string | undefined): string | undefined => {
  if (!target?.startsWith("/")) return "can't be compared with this request, whose path is doubtful"
  if (!URL.canParse(htu)) return 'has an "htu" that is no URL'
  const [named, own] = [new URL(htu), new URL(publicUrl)]
  if (named.origin !== own.origin || named.protocol !== own.protocol)
    return `has an "htu" with another scheme, host or port than public_url (${publicUrl}), which must be the address that clients use`
  const path = target.replace(/[?#].*/s, "")
  const prefix = publicUrl.slice(own.origin.length)
  // A proxy that cuts a prefix makes "/" of both the prefix alone and the prefix with a slash.
  const isSame = normalised(named.pathname) === normalised(prefix + path) || (path === "/" && named.pathname === prefix)
  return isSame ? undefined : pathProblem(named.pathname, prefix, path, publicUrl)
}
