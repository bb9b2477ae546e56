import * as Effect from "effect/Effect"
import type { Claims } from "../model/Claims.js"
import { AccessDenied } from "../model/errors.js"
import { currentExchange } from "./Exchange.js"

/** A handler's refusal, which is recorded like the middleware's own. */
export const deny = (claims: Claims): Effect.Effect<never, AccessDenied> =>
  Effect.flatMap(currentExchange.get, (exchange) =>
    Effect.andThen(exchange?.denied(claims) ?? Effect.void, new AccessDenied())
  )
