import { addCookie } from "../../compat/request.js"
import type { HttpServerResponse } from "../../compat/schema.js"
import { type CookieScope, defaultScope, maxCookieBytes, prefixConflict } from "../../http/cookieScope.js"
import { cookieValues } from "../../http/credentials.js"
import type { Headers } from "../../http/origin.js"
import type { SessionsService } from "../../sessions/sessionsService.js"
import type { SessionTokens } from "../../sessions/starting.js"

/** It keeps a `__Host-` prefix, and the protection that comes with it. */
export const refreshCookieOf = (cookie: string): string => `${cookie}-refresh`

/** Each costs a verification or a round trip. A browser has two, and more only if a sibling domain has planted them. */
export const maxCookies = 8

/** The two cookies, for the answer to one request. */
export interface SessionCookies {
  readonly scope: CookieScope
  /** Why no browser would keep them, as a sentence. */
  readonly objectionTo: (tokens: SessionTokens) => string | undefined
  readonly set: (response: HttpServerResponse, tokens: SessionTokens) => HttpServerResponse
  readonly clear: (response: HttpServerResponse) => HttpServerResponse
}

type Content = readonly [value: string, seconds: number]

const gone: Content = ["", 0]

export const sessionCookies = (name: string, sessions: SessionsService, headers: Headers): SessionCookies => {
  const scope = sessions.cookieScope ?? defaultScope
  const add = (
    response: HttpServerResponse,
    cookie: string,
    [value, seconds]: Content,
    domain?: string
  ): HttpServerResponse =>
    addCookie(response, cookie, value, {
      httpOnly: true,
      secure: scope.isSecure,
      sameSite: "lax",
      path: "/",
      maxAge: seconds * 1000,
      domain
    })

  const write = (response: HttpServerResponse, access: Content, refresh: Content): HttpServerResponse => {
    // One from before `cookie_domain` was set lies beside the new one, and two are refused.
    const hasOlder = scope.domain !== undefined && cookieValues(headers.cookie, name).length > 1
    const cleared = hasOlder ? add(response, name, gone) : response
    return add(add(cleared, name, access, scope.domain), refreshCookieOf(name), refresh)
  }

  return {
    scope,
    objectionTo: ({ accessToken }) => {
      const size = name.length + accessToken.length
      return size > maxCookieBytes
        ? `The cookie "${name}" would have ${size} bytes, and a browser drops one of over ${maxCookieBytes}. Put fewer claims into the session, and look the others up by its subject`
        : prefixConflict(name, scope)
    },
    set: (response, { accessToken, expiresIn, refreshToken }) =>
      write(response, [accessToken, expiresIn], [refreshToken, sessions.refreshExpiresIn]),
    clear: (response) => write(response, gone, gone)
  }
}
