import type * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import type { HttpServerRequest } from "../compat/request.js"
import type { Claims } from "../model/Claims.js"
import type { RequestError } from "../model/errors.js"
import type { Gate } from "../transport/Gate.js"
import { admitToEndpoint } from "../transport/http.js"

/** The service of an `HttpApi` middleware that admits the request, and then checks its claims. */
export const apiMiddleware = <E>(
  gate: Gate,
  check: (claims: Claims) => Effect.Effect<Claims, E>
): { readonly bearer: () => Effect.Effect<Claims, E | RequestError, HttpServerRequest> } => ({
  // The platform reads this to build an endpoint, among services that the middleware will not see later.
  get bearer() {
    gate.place.isTaken = true
    const builtWith: Context.Context<never> | undefined = Option.getOrUndefined(Fiber.getCurrentFiber())?.currentContext
    // The platform's own reading of the header is not used: it drops seven characters without checking the scheme.
    return () => admitToEndpoint(gate, check, builtWith)
  }
})
