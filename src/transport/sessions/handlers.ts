import * as Effect from "effect/Effect"
import { TokenAuth } from "../../auth/TokenAuth.js"
import type { TokenAuthService } from "../../auth/TokenAuthService.js"
import { HttpServerRequest } from "../../compat/request.js"
import { catchError } from "../../compat/runtime.js"
import { empty, type HttpServerResponse, jsonUnsafe, respondable } from "../../compat/schema.js"
import { refreshTokenPrefix } from "../../formats/tokens/refreshToken.js"
import { bearerToken, cookieValues } from "../../http/credentials.js"
import { foreignOrigin, mayUseCookie } from "../../http/origin.js"
import { noSession } from "../../http/sessionWire.js"
import { AccessDenied, RefreshRefused, type RequestError, refusalResponse, statusOf } from "../../model/errors.js"
import { transportSettingsOf } from "../../model/TransportSettings.js"
import { Sessions } from "../../sessions/Sessions.js"
import type { SessionsService } from "../../sessions/sessionsService.js"
import { sessionAgeOf } from "../../sessions/starting.js"
import { httpCall } from "../httpCall.js"
import { maxCookies, refreshCookieOf, sessionCookies } from "./cookies.js"
import { BadRequest, type Parameters, parametersOf } from "./parameters.js"
import { inBody, notCached } from "./response.js"

type Failure = BadRequest | RefreshRefused | RequestError

interface SessionRequest {
  readonly request: HttpServerRequest
  readonly parameters: Parameters
  readonly auth: TokenAuthService
  readonly sessions: SessionsService
}

export type SessionHandler = Effect.Effect<HttpServerResponse, never, HttpServerRequest | Sessions | TokenAuth>

/** No refusal clears a cookie: another tab may have just set a good one. */
const failureResponse = (failure: Failure, auth: TokenAuthService): Effect.Effect<HttpServerResponse> => {
  if (failure._tag === "RefreshRefused") return failure[respondable]()
  if (failure._tag !== "BadRequest") return Effect.succeed(refusalResponse(failure, auth))
  const { code: error = "invalid_request", message, status = 400 } = failure
  // The rest of the body is not read.
  const headers = status === 400 ? notCached : { ...notCached, connection: "close" }
  return Effect.succeed(jsonUnsafe({ error, error_description: message }, { status, headers }))
}

const handler = (answer: (asked: SessionRequest) => Effect.Effect<HttpServerResponse, Failure>): SessionHandler =>
  Effect.gen(function* () {
    const [request, auth, sessions] = yield* Effect.all([HttpServerRequest, TokenAuth, Sessions])
    const call = httpCall(request, yield* Effect.context<never>())
    return yield* parametersOf(request).pipe(
      Effect.flatMap((parameters) => answer({ request, parameters, auth, sessions })),
      // `authenticate` and the store have recorded the others.
      Effect.tapError(
        (failure) =>
          ((failure._tag === "RefreshRefused" || failure._tag === "AccessDenied") &&
            auth.recordRefusal?.(call, failure)) ||
          Effect.void
      ),
      catchError((failure) => failureResponse(failure, auth))
    )
  })

/** A browser sends the cookies whichever page asks, and would clear them for it too. */
const checkOrigin = (
  { method, headers }: HttpServerRequest,
  allowedOrigins: ReadonlyArray<string>
): Effect.Effect<void, AccessDenied> =>
  mayUseCookie(method, headers, allowedOrigins)
    ? Effect.void
    : new AccessDenied({
        message: "This request does not show that it comes from an allowed origin",
        detail: foreignOrigin
      })

/** RFC 6749 §6. The answer goes the way that the refresh token came. */
export const refreshHandler = handler(({ request, parameters, auth, sessions }) =>
  Effect.gen(function* () {
    const { cookie } = transportSettingsOf(auth)
    const { grant_type: grant, refresh_token: given } = parameters
    if (grant !== undefined && grant !== "refresh_token")
      return yield* new BadRequest({ code: "unsupported_grant_type", message: "grant_type must be refresh_token" })
    if (given !== undefined) {
      if (grant === undefined) return yield* new BadRequest({ message: "grant_type is missing" })
      return inBody(yield* sessions.refresh(given))
    }
    if (cookie === undefined) return yield* new BadRequest({ message: "refresh_token is missing" })

    const [token, rival] = cookieValues(request.headers.cookie, refreshCookieOf(cookie.name))
    // A page can't see its cookies. It may ask whether it had a session, and since when.
    const isDescribed = parameters.describe === "session"
    if (token === undefined)
      return yield* new RefreshRefused({ detail: "no cookie came", ...(isDescribed && { message: noSession }) })
    yield* checkOrigin(request, cookie.allowedOrigins)
    // A sibling domain can plant a second cookie of the same name, and nothing tells which is ours.
    if (rival !== undefined) return yield* new BadRequest({ message: "The cookie came twice" })
    const [tokens, cookies] = [yield* sessions.refresh(token), sessionCookies(cookie.name, sessions, request.headers)]
    const objection = cookies.objectionTo(tokens)
    if (objection === undefined)
      return cookies.set(
        jsonUnsafe(
          { expires_in: tokens.expiresIn, ...(isDescribed && { session_age_ms: sessionAgeOf(tokens) }) },
          { headers: notCached }
        ),
        tokens
      )
    yield* Effect.logError(`effect-token-auth: a refresh ended the session ${tokens.sessionId}. ${objection}`)
    yield* sessions.end(tokens.sessionId)
    return yield* new RefreshRefused({ detail: "no browser would keep its cookie" })
  })
)

/**
 * Ends the session of each token. As in RFC 7009 §2.2, one that is refused has nothing left to end.
 * Access tokens go first, since afterwards each would be recorded as a use of a revoked token.
 */
const endEach = (
  { auth, sessions }: SessionRequest,
  accessTokens: ReadonlyArray<string>,
  refreshTokens: ReadonlyArray<string>
): Effect.Effect<void, RequestError> =>
  Effect.gen(function* () {
    const byAccess = yield* Effect.forEach(accessTokens, (token) =>
      Effect.flatMap(auth.authenticate(token), sessions.end).pipe(
        catchError((error) => (statusOf(error._tag) === 503 ? Effect.fail(error) : Effect.void)),
        Effect.exit
      )
    )
    yield* Effect.forEach(refreshTokens, sessions.endByRefreshToken)
    yield* Effect.all(byAccess)
  })

const loggedOut = empty({ headers: notCached })

/** RFC 7009 §2.1 has one name for both kinds. An access token that has expired ends nothing, and must not seem to. */
const endNamed = (asked: SessionRequest, token: string): Effect.Effect<void, RequestError> =>
  token.startsWith(refreshTokenPrefix)
    ? asked.sessions.endByRefreshToken(token)
    : Effect.flatMap(asked.auth.authenticate(token), asked.sessions.end).pipe(
        catchError((error) =>
          error._tag === "TokenInvalid" || error._tag === "TokenRevoked" ? Effect.void : Effect.fail(error)
        )
      )

export const logoutHandler = handler((asked) =>
  Effect.gen(function* () {
    const { request, parameters, auth, sessions } = asked
    const { cookie } = transportSettingsOf(auth)
    const inCookie = (name: string): ReadonlyArray<string> => cookieValues(request.headers.cookie, name)
    const [accessCookies, refreshCookies] =
      cookie === undefined ? [[], []] : [inCookie(cookie.name), inCookie(refreshCookieOf(cookie.name))]
    const cookieCount = accessCookies.length + refreshCookies.length
    const bearer = bearerToken(request.headers.authorization)
    const bearers = bearer === undefined ? [] : [bearer]
    const { token, refresh_token: given } = parameters
    const endToken = token === undefined ? Effect.void : endNamed(asked, token)

    if (given !== undefined)
      return yield* Effect.as(Effect.andThen(endEach(asked, bearers, [given]), endToken), loggedOut)
    if (token !== undefined && cookieCount === 0 && (bearer === undefined || token.startsWith(refreshTokenPrefix)))
      return yield* Effect.as(Effect.andThen(endEach(asked, bearers, []), endToken), loggedOut)
    // Alone, an expired token is refused: its session goes on, and the client must not think otherwise.
    if (bearer !== undefined && refreshCookies.length === 0)
      return yield* Effect.as(
        Effect.all([Effect.flatMap(auth.authenticate(bearer), sessions.end), endToken]),
        loggedOut
      )
    if (cookie === undefined || (cookieCount === 0 && parameters.mentionsToken))
      return yield* new BadRequest({ message: "Send refresh_token or token in the body, or an access token" })

    yield* checkOrigin(request, cookie.allowedOrigins)
    if (cookieCount > maxCookies) return yield* new BadRequest({ message: "The cookies came too many times" })
    yield* endEach(asked, [...bearers, ...accessCookies], refreshCookies)
    yield* endToken
    return sessionCookies(cookie.name, sessions, request.headers).clear(loggedOut)
  })
)
