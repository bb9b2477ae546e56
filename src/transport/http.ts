import * as HttpApp from "@effect/platform/HttpApp"
import * as HttpLayerRouter from "@effect/platform/HttpLayerRouter"
import { clientAbortFiberId } from "@effect/platform/HttpServerError"
import { HttpServerRequest } from "@effect/platform/HttpServerRequest"
import type { HttpServerResponse } from "@effect/platform/HttpServerResponse"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import * as Option from "effect/Option"
import type { TokenAuthService } from "../auth/authService.js"
import { currentExchange } from "../auth/Exchange.js"
import { TokenAuth } from "../auth/TokenAuth.js"
import { hasLostClient, protectUpgrade } from "../core/http/upgrades.js"
import { httpCall, withRootedUrl } from "../effect3/request.js"
import type { Call } from "../model/Call.js"
import { type Claims, CurrentClaims } from "../model/Claims.js"
import { type RequestError, refusalResponse, TokenMissing } from "../model/errors.js"
import { addRefusalHeaders } from "./refusalHeaders.js"

/** The platform would wait for ever to write a refusal to a socket that is gone, and its shutdown with it. */
const admitUpgrade = (auth: TokenAuthService, call: Call): Effect.Effect<Claims, RequestError> => {
  protectUpgrade(call.source)
  return Effect.flatMap(Effect.either(auth.admit(call)), (decision) =>
    hasLostClient(call.source) ? Effect.interruptWith(clientAbortFiberId) : decision
  )
}

/**
 * Admits a request, unless this same `TokenAuth` has already. The exchange is set for the rest of the request's fiber.
 */
export const admitOnce = (auth: TokenAuthService, call: Call): Effect.Effect<Claims, RequestError> =>
  FiberRef.getWith(currentExchange, (outer) => {
    const same = outer?.auth === auth && outer.call.source === call.source && outer.call.target === call.target
    if (same && outer.claims !== undefined) return Effect.succeed(outer.claims)
    const admitted = call.headers.upgrade === undefined ? auth.admit(call) : admitUpgrade(auth, call)
    return Effect.flatMap(admitted, (claims) =>
      Effect.as(FiberRef.set(currentExchange, auth.exchange(call, claims)), claims)
    )
  })

/**
 * As `HttpServer.serve(middleware)`, an early response skips the pre-response handlers, and CORS sets its headers in
 * one. So they run here, and are then taken away so that they don't run twice.
 */
const refuse = (
  request: HttpServerRequest,
  error: RequestError,
  realm: string | undefined
): Effect.Effect<HttpServerResponse> =>
  Effect.flatMap(FiberRef.getAndSet(HttpApp.currentPreResponseHandlers, Option.none()), (handler) => {
    const response = refusalResponse(error, realm)
    return Option.isNone(handler) ? response : Effect.orElse(handler.value(request, response), () => response)
  })

const isMissingClaims = (defect: unknown): boolean =>
  defect instanceof Error && defect.message.includes(`Service not found: ${CurrentClaims.key}`)

const claimsOnPublicPath = Effect.logError(
  "effect-token-auth: the handler of a public path asked for CurrentClaims, which only protected paths have. Use OptionalClaims there, or take the path out of exclude_paths"
)

/** Never an identity from further out, such as one that a layer was built with. */
const withoutClaims = <R>(context: Context.Context<R>): Context.Context<R> =>
  Option.isNone(Context.getOption(context, CurrentClaims))
    ? context
    : (Context.omit(CurrentClaims)(context as Context.Context<CurrentClaims>) as Context.Context<R>)

const guard = <E, R>(
  app: HttpApp.Default<E, R>,
  given?: TokenAuthService
): HttpApp.Default<E, Exclude<R, CurrentClaims>> =>
  Effect.contextWithEffect((context: Context.Context<HttpServerRequest>) => {
    const auth = given ?? Context.unsafeGet(context, TokenAuth)
    const request = Context.unsafeGet(context, HttpServerRequest)
    const call = httpCall(request, context)
    const withRealm = auth.realm === undefined ? app : Effect.zipRight(addRefusalHeaders(auth.realm), app)
    const rooted = request.url.includes("?")
      ? Effect.provideService(withRealm, HttpServerRequest, withRootedUrl(request))
      : withRealm

    if (auth.isPublic(call)) {
      return Effect.catchSomeDefect(
        Effect.zipRight(
          FiberRef.set(currentExchange, auth.exchange(call, undefined)),
          Effect.mapInputContext(rooted, withoutClaims<R | HttpServerRequest>)
        ),
        (defect) =>
          isMissingClaims(defect)
            ? Option.some(Effect.zipRight(claimsOnPublicPath, refuse(request, new TokenMissing(), auth.realm)))
            : Option.none()
      )
    }
    return Effect.matchEffect(admitOnce(auth, call), {
      onFailure: (error) => refuse(request, error, auth.realm),
      onSuccess: (claims) => Effect.provideService(rooted, CurrentClaims, claims)
    })
  }) as HttpApp.Default<E, Exclude<R, CurrentClaims>>

/**
 * Lets a request reach the app only with a good token or on a public path, and provides `CurrentClaims`.
 * A refusal becomes a response here, so it is not among the app's errors and is not logged as one.
 */
export const authMiddleware = <E, R>(
  app: HttpApp.Default<E, R>
): HttpApp.Default<E, Exclude<R, CurrentClaims> | TokenAuth> => guard(app)

/** The same for `HttpLayerRouter`: provide `authRouterMiddleware.layer` to the routes that it should guard. */
export const authRouterMiddleware = HttpLayerRouter.middleware<{ provides: CurrentClaims }>()(
  Effect.map(TokenAuth, (auth) => (app) => guard(app, auth))
)

/** On a public route: the claims, if a good token came. It verifies only when asked, and applies no policy. */
export const OptionalClaims: Effect.Effect<Option.Option<Claims>> = Effect.contextWithEffect(
  (context: Context.Context<never>) =>
    FiberRef.getWith(currentExchange, (exchange) => {
      const current = Context.getOption(context, CurrentClaims)
      if (Option.isSome(current)) return Effect.succeed(current)
      const request = Option.getOrUndefined(Context.getOption(context, HttpServerRequest))
      if (exchange !== undefined && exchange.call.source === request?.source) return exchange.optionalClaims()
      // No middleware ran, as on an `HttpApi` endpoint that does not name `Authentication`.
      const auth = Option.getOrUndefined(Context.getOption(context, TokenAuth))
      return auth === undefined || request === undefined
        ? Effect.succeedNone
        : auth.exchange(httpCall(request, context), undefined).optionalClaims()
    })
)
