import * as Effect from "effect/Effect"
import { TokenAuth } from "../auth/TokenAuth.js"
import { HttpServerRequest } from "../compat/request.js"
import { mayUseHeader } from "../http/origin.js"
import { AccessDenied } from "../model/errors.js"
import { transportSettingsOf } from "../model/TransportSettings.js"
import { httpCall } from "./httpCall.js"

/**
 * For a login route, where another site's form could log its visitor in as someone else. It refuses a request, of any
 * method, that shows an origin other than this one and `allowed_origins`. A program, which shows none, passes.
 *
 * @example
 * ```ts
 * const logIn = <A, E, R>(checkPassword: Effect.Effect<A, E, R>) => Effect.andThen(requireSameOrigin, checkPassword)
 * ```
 */
export const requireSameOrigin: Effect.Effect<void, AccessDenied, HttpServerRequest | TokenAuth> = Effect.gen(
  function* () {
    const [request, auth] = [yield* HttpServerRequest, yield* TokenAuth]
    const { cookie, allowedOrigins = [] } = transportSettingsOf(auth)
    // A login changes something whatever its method is.
    if (mayUseHeader("POST", request.headers, cookie?.allowedOrigins ?? allowedOrigins)) return
    const error = new AccessDenied({
      message: "This request comes from an origin that is not allowed",
      detail: "requireSameOrigin: it shows an origin that is neither this one nor in allowed_origins"
    })
    yield* auth.recordRefusal?.(httpCall(request, yield* Effect.context<never>()), error) ?? Effect.void
    return yield* error
  }
)
