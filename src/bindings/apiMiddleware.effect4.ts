import * as Effect from "effect/Effect"
import type { HttpServerRequest } from "../compat/request.js"
import { type Claims, CurrentClaims } from "../model/Claims.js"
import type { RequestError } from "../model/errors.js"
import type { Gate } from "../transport/Gate.js"
import { admitToEndpoint } from "../transport/http.js"

type Around<Denial> = <A, E, R>(
  endpoint: Effect.Effect<A, E, R>
) => Effect.Effect<A, E | Denial, Exclude<R, CurrentClaims> | HttpServerRequest>

/** The service of an `HttpApi` middleware that admits the request, and then checks its claims. */
export const apiMiddleware = <E>(
  gate: Gate,
  check: (claims: Claims) => Effect.Effect<Claims, E>
): { readonly bearer: Around<E | RequestError> } => ({
  // The platform reads this to build an endpoint.
  get bearer(): Around<E | RequestError> {
    gate.place.isTaken = true
    // It provides the claims even when a router's middleware has: those that the API was built with lie in between.
    return (endpoint) =>
      admitToEndpoint(gate, (claims) => Effect.provideServiceEffect(endpoint, CurrentClaims, check(claims)))
  }
})
