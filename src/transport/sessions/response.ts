import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { TokenAuth } from "../../auth/TokenAuth.js"
import { HttpServerRequest } from "../../compat/request.js"
import { illegalArgument } from "../../compat/runtime.js"
import { type HttpServerResponse, jsonUnsafe } from "../../compat/schema.js"
import { readRefreshToken } from "../../formats/tokens/refreshToken.js"
import { whyDropped } from "../../http/cookieScope.js"
import { cookieValues } from "../../http/credentials.js"
import type { Headers } from "../../http/origin.js"
import { refusalResponse } from "../../model/errors.js"
import { transportSettingsOf } from "../../model/TransportSettings.js"
import type { StoreEffect } from "../../sessions/SessionStore.js"
import { Sessions } from "../../sessions/Sessions.js"
import type { SessionsService } from "../../sessions/sessionsService.js"
import type { SessionTokens } from "../../sessions/starting.js"
import { memoBy } from "../../util/memoBy.js"
import { onceAMinute } from "../../util/onceAMinute.js"
import { maxCookies, refreshCookieOf, sessionCookies } from "./cookies.js"

/** RFC 6749 §5.1. */
export const notCached = { "cache-control": "no-store", pragma: "no-cache" }

export const inBody = ({ accessToken, refreshToken, expiresIn }: SessionTokens): HttpServerResponse =>
  jsonUnsafe(
    { access_token: accessToken, token_type: "Bearer", expires_in: expiresIn, refresh_token: refreshToken },
    { headers: notCached }
  )

const isDueFor = memoBy(onceAMinute)

/** The browser is about to forget them, and could never log them out. An app's own refresh route keeps its session. */
const endOverwritten = (
  sessions: SessionsService,
  held: ReadonlyArray<string>,
  { sessionId }: SessionTokens
): StoreEffect<void> =>
  Effect.forEach(
    held.filter((text) => (readRefreshToken(text)?.sessionId ?? sessionId) !== sessionId).slice(0, maxCookies),
    (text) => (sessions.endReplaced ?? sessions.endByRefreshToken)(text),
    { discard: true }
  )

/**
 * The answer to a login: the tokens as RFC 6749 §5.1 has them, or with `cookie` set, in `HttpOnly` cookies.
 * `cookies: false` answers a client that is no browser in the body even then. A token that no browser would keep is a
 * defect, and ends the session. The session whose cookies are overwritten ends; if that fails, the answer is 503.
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
  Effect.gen(function* () {
    const [{ cookie }, sessions] = [transportSettingsOf(yield* TokenAuth), yield* Sessions]
    if (!cookies || cookie === undefined) return inBody(tokens)
    const headers: Headers = Option.getOrUndefined(yield* Effect.serviceOption(HttpServerRequest))?.headers ?? {}
    const { objectionTo, set, scope } = sessionCookies(cookie.name, sessions, headers)
    const objection = objectionTo(tokens)
    if (objection !== undefined) {
      yield* Effect.logError(`effect-token-auth: a login failed. ${objection}`)
      // In an outage it stays, but nobody has its tokens.
      yield* Effect.ignore(sessions.end(tokens.sessionId))
      return yield* Effect.die(illegalArgument(objection))
    }
    const doubt = whyDropped(headers, scope)
    if (doubt !== undefined && isDueFor([sessions])(doubt))
      yield* Effect.logWarning(`effect-token-auth: a login's cookies will probably not be kept, since ${doubt}`)
    const held = cookieValues(headers.cookie, refreshCookieOf(cookie.name))
    return yield* Effect.matchEffect(endOverwritten(sessions, held, tokens), {
      onSuccess: () =>
        Effect.succeed(set(jsonUnsafe({ expires_in: tokens.expiresIn }, { headers: notCached }), tokens)),
      onFailure: (error) => Effect.as(Effect.ignore(sessions.end(tokens.sessionId)), refusalResponse(error))
    })
  })
