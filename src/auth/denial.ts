import * as Effect from "effect/Effect"
import type { Claims } from "../model/Claims.js"
import type { RequestError } from "../model/errors.js"
import { currentExchange } from "./Exchange.js"

/** A handler's refusal, which is recorded like the middleware's own. */
export const deny = <E extends RequestError>(claims: Claims, error: E): Effect.Effect<never, E> =>
  Effect.flatMap(currentExchange.get, (exchange) =>
    Effect.andThen(exchange?.denied(claims, error) ?? Effect.void, Effect.fail(error))
  )
