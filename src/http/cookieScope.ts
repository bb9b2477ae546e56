// Where a browser keeps a cookie, and when it drops one without a word (RFC 6265bis §4.1.3, §5.7).

import type { Headers } from "./origin.js"

export interface CookieScope {
  /** Of the access cookie. Without it, a cookie stays with the host that set it. */
  readonly domain: string | undefined
  readonly isSecure: boolean
}

export const defaultScope: CookieScope = { domain: undefined, isSecure: true }

/** Of a cookie's name and value together. */
export const maxCookieBytes = 4096

/** Why a browser would refuse every cookie of this name in this scope, as a sentence. */
export const prefixConflict = (name: string, { domain, isSecure }: CookieScope): string | undefined => {
  const [prefix] = /^__(host|secure|http)-/i.exec(name) ?? []
  if (domain !== undefined && prefix?.toLowerCase() === "__host-")
    return `cookie_domain can't be used with the cookie "${name}": a browser drops a ${prefix} cookie that names a domain. Begin its name with __Secure-`
  if (!isSecure && prefix !== undefined)
    return `cookie_secure = false can't be used with the cookie "${name}": a browser drops a ${prefix} cookie that is not Secure. Name it without the prefix`
  return undefined
}

const isLoopback = (host: string): boolean => /(^|\.)localhost$|^127(\.\d+){3}$|^\[::1\]$/.test(host)

const hostIn = (url: string): string | undefined => (URL.canParse(url) ? new URL(url).hostname : undefined)

/** Why the browser behind this request will probably keep no cookie of its answer. A proxy may have changed what we see. */
export const whyDropped = (headers: Headers, { domain, isSecure }: CookieScope): string | undefined => {
  const { origin, "sec-fetch-site": site, "sec-fetch-mode": mode } = headers
  if (origin === undefined) return undefined
  // A browser sends Sec-Fetch-Site wherever it would keep a Secure cookie.
  if (isSecure && site === undefined && origin.startsWith("http:") && !isLoopback(hostIn(origin) ?? ""))
    return "the page is on plain HTTP, away from localhost. Use HTTPS, or in development set [token.session] cookie_secure = false"
  if (site === "cross-site" && mode !== "navigate")
    return "the page is on another site than this service. Put both under one site, or use bearer tokens"
  const isOutside = (host: string | undefined): boolean => domain !== undefined && !`.${host}`.endsWith(`.${domain}`)
  // The page is on the same site, and unlike Host, no proxy rewrites it.
  const hosts = [hostIn(origin), hostIn(`http://${headers["x-forwarded-host"] ?? headers.host}`)]
  return hosts.every(isOutside) ? `this service is not under cookie_domain, "${domain}"` : undefined
}
