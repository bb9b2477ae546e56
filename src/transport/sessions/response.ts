import * as Effect from "effect/Effect"
import { TokenAuth } from "../../auth/TokenAuth.js"
import { empty, type HttpServerResponse, jsonUnsafe, setCookieUnsafe } from "../../compat/schema.js"
import { transportSettingsOf } from "../../model/TransportSettings.js"
import { Sessions } from "../../sessions/Sessions.js"
import type { SessionTokens } from "../../sessions/starting.js"

/** RFC 6749 §5.1. */
export const notCached = { "cache-control": "no-store", pragma: "no-cache" }

/** It keeps a `__Host-` prefix, and the protection that comes with it. */
export const refreshCookieOf = (cookie: string): string => `${cookie}-refresh`

const withCookie = (response: HttpServerResponse, name: string, value: string, seconds: number): HttpServerResponse =>
  setCookieUnsafe(response, name, value, {
    httpOnly: true,
    secure: true,
    sameSite: "lax",
    path: "/",
    maxAge: seconds * 1000
  })

/** In cookies if `cookie` names one, where no script sees the tokens, and otherwise in the body. */
export const tokenResponse = (
  { accessToken, refreshToken, expiresIn }: SessionTokens,
  cookie: string | undefined,
  refreshExpiresIn: number
): HttpServerResponse => {
  if (cookie === undefined) {
    const body = { access_token: accessToken, token_type: "Bearer", expires_in: expiresIn, refresh_token: refreshToken }
    return jsonUnsafe(body, { headers: notCached })
  }
  const response = withCookie(
    jsonUnsafe({ expires_in: expiresIn }, { headers: notCached }),
    cookie,
    accessToken,
    expiresIn
  )
  return withCookie(response, refreshCookieOf(cookie), refreshToken, refreshExpiresIn)
}

/** It clears both cookies, if `cookie` names one. */
export const loggedOut = (cookie: string | undefined): HttpServerResponse =>
  (cookie === undefined ? [] : [cookie, refreshCookieOf(cookie)]).reduce(
    (response, name) => withCookie(response, name, "", 0),
    empty({ headers: notCached })
  )

/**
 * The answer to a login: the tokens as RFC 6749 §5.1 has them, or with `cookie` set, in `HttpOnly` cookies.
 * `cookies: false` answers a client that is no browser in the body even then.
 *
 * @example
 * ```ts
 * const logIn = (sub: string) =>
 *   Effect.gen(function* () {
 *     const sessions = yield* Sessions
 *     return yield* sessionResponse(yield* sessions.start({ sub }))
 *   })
 * ```
 */
export const sessionResponse = (
  tokens: SessionTokens,
  { cookies = true }: { readonly cookies?: boolean | undefined } = {}
): Effect.Effect<HttpServerResponse, never, Sessions | TokenAuth> =>
  Effect.map(Effect.all([TokenAuth, Sessions]), ([auth, { refreshExpiresIn }]) =>
    tokenResponse(tokens, cookies ? transportSettingsOf(auth).cookie?.name : undefined, refreshExpiresIn)
  )
