import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { currentExchange } from "../auth/Exchange.js"
import { TokenAuth } from "../auth/TokenAuth.js"
import { HttpServerRequest } from "../compat/request.js"
import { type Claims, CurrentClaims } from "../model/Claims.js"
import { httpCall } from "../transport/httpCall.js"

/**
 * On a public route: the claims, if a good token came. It verifies only when asked, and applies no policy.
 *
 * @example
 * ```ts
 * const name = Effect.map(OptionalClaims, Option.match({ onNone: () => "guest", onSome: ({ sub }) => sub }))
 * ```
 */
export const OptionalClaims: Effect.Effect<Option.Option<Claims>> = Effect.gen(function* () {
  const [context, exchange] = [yield* Effect.context<never>(), yield* currentExchange.get]
  const current = Context.getOption(context, CurrentClaims)
  if (Option.isSome(current)) return current
  const request = Option.getOrUndefined(Context.getOption(context, HttpServerRequest))
  if (exchange !== undefined && exchange.call.source === request?.source) return yield* exchange.optionalClaims()
  // No middleware ran, as on an `HttpApi` endpoint that does not name `Authentication`.
  const auth = Option.getOrUndefined(Context.getOption(context, TokenAuth))
  if (auth === undefined || request === undefined) return Option.none()
  return yield* auth.exchange(httpCall(request, context), undefined).optionalClaims()
})
