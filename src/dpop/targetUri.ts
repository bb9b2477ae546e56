/** RFC 3986 §6.2.2: escapes in upper case, and none for a character that needs none. */
const normalised = (path: string): string =>
  path.replace(/%[\da-f]{2}/gi, (code) => {
    const char = String.fromCharCode(Number.parseInt(code.slice(1), 16))
    return /[\w.~-]/.test(char) ? char : code.toUpperCase()
  })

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
  return isSame
    ? undefined
    : `has an "htu" with another path than this request's under public_url (${publicUrl}); if a proxy cuts a prefix, public_url must end with it`
}
