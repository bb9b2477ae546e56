import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { currentExchange, type Exchange } from "../auth/Exchange.js"
import { TokenAuth } from "../auth/TokenAuth.js"
import type { TokenAuthService } from "../auth/TokenAuthService.js"
import {
  clientAbort,
  type HttpEffect,
  HttpServerRequest,
  keepingPath,
  redactHeader,
  respondEarly
} from "../compat/request.js"
import { catchDefect, getUnsafe, updateContext } from "../compat/runtime.js"
import type { HttpServerResponse } from "../compat/schema.js"
import { hasLostClient, protectUpgrade } from "../http/upgrades.js"
import type { Call } from "../model/Call.js"
import { type Claims, CurrentClaims } from "../model/Claims.js"
import { type RequestError, refusalResponse, TokenMissing } from "../model/errors.js"
import { type TransportSettings, transportSettingsOf } from "../model/TransportSettings.js"
import { type FiberState, matchAtOnce } from "../support/immediate.js"
import { carrying, requiredIn } from "../verification/declaredClaims.js"
import { fitsAll, type RequiredClaimsService } from "../verification/requiredClaims.js"
import type { Gate } from "./Gate.js"
import { httpCall } from "./httpCall.js"
import { isForMetadata, metadataResponse } from "./metadata.js"
import { ownRouteFor } from "./ownRoutes.js"
import { addRefusalHeaders } from "./refusalHeaders.js"
import { refusalOfRivals } from "./rivals.js"

/** The platform would wait for ever to write a refusal to a socket that is gone, and its shutdown with it. */
const admitUpgrade = (auth: TokenAuthService, call: Call): Effect.Effect<Claims, RequestError> => {
  protectUpgrade(call.source)
  return Effect.flatMap(Effect.exit(auth.admit(call)), (decision) =>
    hasLostClient(call.source) ? clientAbort : decision
  )
}

/** The exchange further out, if this same `TokenAuth` has admitted this same request already. */
const admitted = (
  outer: Exchange | undefined,
  auth: TokenAuthService,
  { source, target }: Call
): Exchange | undefined =>
  outer?.auth === auth && outer.call.source === source && outer.call.target === target ? outer : undefined

/** For claims that were admitted further out, where these checks could not be seen. */
const alsoFitting = <A, E, E2, R>(
  required: ReadonlyArray<RequiredClaimsService>,
  exchange: Exchange,
  claims: Claims,
  onFailure: (error: RequestError) => Effect.Effect<A, E2, R>,
  next: () => Effect.Effect<A, E, R>
): Effect.Effect<A, E | E2, R> =>
  matchAtOnce(
    fitsAll(required, claims) ?? Effect.void,
    (error) => Effect.andThen(exchange.denied(claims, error), onFailure(error)),
    next
  )

/** Admits a request once, and goes on with its claims and its exchange. */
const admitOnce = <A, E, E2, R>(
  auth: TokenAuthService,
  call: Call,
  outer: Exchange | undefined,
  fiber: FiberState,
  onFailure: (error: RequestError) => Effect.Effect<A, E2, R>,
  next: (claims: Claims, exchange: Exchange) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | E2, R> => {
  const earlier = admitted(outer, auth, call)
  if (earlier?.claims !== undefined) {
    const { claims } = earlier
    return alsoFitting(requiredIn(fiber.context), earlier, claims, onFailure, () => next(claims, earlier))
  }
  const decision =
    call.headers.upgrade === undefined
      ? (auth.admit.begin?.(call, fiber) ?? auth.admit(call))
      : admitUpgrade(auth, call)
  return matchAtOnce(decision, onFailure, (claims) => next(claims, auth.exchange(call, claims)))
}

const callIn = ({ header }: TransportSettings, context: Context.Context<HttpServerRequest>): Call => {
  if (header !== undefined) redactHeader(header, context)
  return httpCall(getUnsafe(context, HttpServerRequest), context)
}

/** For `HttpApi`, where public paths do not apply, and a refusal is one of the endpoint's errors. */
export const admitToEndpoint = <A, E, R>(
  { auth, required, place, onRequest }: Gate,
  next: (claims: Claims) => Effect.Effect<A, E, R>,
  builtWith?: Context.Context<never>
): Effect.Effect<A, E | RequestError, R | HttpServerRequest> =>
  carrying(
    required,
    currentExchange.withContext((outer, context: Context.Context<HttpServerRequest>, now) => {
      onRequest()
      const rivalry = refusalOfRivals(place, builtWith ?? context)
      if (rivalry !== undefined) return rivalry
      const call = callIn(transportSettingsOf(auth), context)
      return admitOnce<A, E, RequestError, R | HttpServerRequest>(
        auth,
        call,
        outer,
        { now, context },
        (error) =>
          Effect.andThen(
            addRefusalHeaders(auth, call, () => error),
            Effect.fail(error)
          ),
        (claims, exchange) =>
          currentExchange.provide(
            Effect.andThen(addRefusalHeaders(auth, call, exchange.refusal), next(claims)),
            exchange
          )
      )
    })
  )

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

/** The middleware of routers, for the gate's `TokenAuth` or else the request's. */
export const guard = <E, R>(app: HttpEffect<E, R>, gate?: Gate): HttpEffect<E, Exclude<R, CurrentClaims>> =>
  carrying(
    gate?.required,
    currentExchange.withContext((outer, context: Context.Context<HttpServerRequest>, now) => {
      gate?.onRequest()
      const auth = gate?.auth ?? getUnsafe(context, TokenAuth)
      const request = getUnsafe(context, HttpServerRequest)
      const settings = transportSettingsOf(auth)
      const { realm, dpop, metadata } = settings
      const call = callIn(settings, context)
      if (metadata !== undefined && isForMetadata(metadata, call))
        return respondEarly(request, metadataResponse(metadata))

      // An error renders the plain challenge by itself.
      const isPlain = realm === undefined && metadata === undefined && dpop === "off"
      const handlerIn = ({ refusal }: Exchange): HttpEffect<E, R> =>
        keepingPath(isPlain ? app : Effect.andThen(addRefusalHeaders(auth, call, refusal), app), request)
      const refuse = (error: RequestError): Effect.Effect<HttpServerResponse> =>
        respondEarly(request, refusalResponse(error, auth, call))

      const isPublic = auth.isPublic(call)
      const own = isPublic ? undefined : ownRouteFor(auth, call, context, gate?.router)
      if (own !== undefined && own !== "ahead")
        return Effect.flatMap(own, (response) => respondEarly(request, response))
      if (isPublic || own === "ahead") {
        const exchange = auth.exchange(call, undefined)
        const anonymous = updateContext(handlerIn(exchange), withoutClaims<R | HttpServerRequest>)
        return catchDefect(currentExchange.provide(anonymous, exchange), (defect) =>
          isMissingClaims(defect) ? Effect.andThen(claimsOnPublicPath, refuse(new TokenMissing())) : Effect.die(defect)
        )
      }
      return admitOnce(auth, call, outer, { now, context }, refuse, (claims, exchange) =>
        currentExchange.provideWith(handlerIn(exchange), exchange, CurrentClaims, claims)
      )
    })
  ) as HttpEffect<E, Exclude<R, CurrentClaims>>

/** Makes a check hold on one route, whether the middleware is around this or inside. */
export const withRequiredClaims = <E>(
  route: HttpEffect<E, never>,
  required: RequiredClaimsService
): HttpEffect<E, never> => {
  const inside = carrying(required, route)
  return Effect.flatMap(currentExchange.get, (exchange) => {
    if (exchange?.claims === undefined) return inside
    const refuse = (error: RequestError): HttpEffect<never, never> =>
      Effect.succeed(refusalResponse(error, exchange.auth, exchange.call))
    return alsoFitting([required], exchange, exchange.claims, refuse, () => inside)
  })
}

/**
 * Lets a request reach the app only with a good token or on a public path, and provides `CurrentClaims`.
 * A refusal becomes a response here, so it is not among the app's errors and is not logged as one.
 *
 * @example
 * ```ts
 * const me = Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub))
 *
 * const Server = HttpServer.serve(authMiddleware(me))
 * ```
 */
export const authMiddleware = <E, R>(app: HttpEffect<E, R>): HttpEffect<E, Exclude<R, CurrentClaims> | TokenAuth> =>
  guard(app)
