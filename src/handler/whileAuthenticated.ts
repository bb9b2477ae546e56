import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import type { LapseError } from "../auth/decision.js"
import { currentExchange } from "../auth/Exchange.js"
import { TokenAuth } from "../auth/TokenAuth.js"
import { millisOf } from "../compat/runtime.js"
import { CurrentClaims } from "../model/Claims.js"

const pollMillis = 1000

const untilLapsed: Effect.Effect<never, LapseError, CurrentClaims | TokenAuth> = Effect.gen(function* () {
  const [claims, nearest, exchange] = [yield* CurrentClaims, yield* TokenAuth, yield* currentExchange.get]
  const transport = exchange?.call.transport ?? "direct"
  // The one that admitted them, which may have another store than the one among the request's services.
  const admitter = exchange?.claims === claims ? exchange.auth : undefined
  const recheck = Effect.suspend(() => admitter?.recheck?.(claims, transport) ?? nearest.recheck(claims, transport))
  const pause = Effect.flatMap(Clock.currentTimeMillis, (now) =>
    Effect.sleep(Math.min(pollMillis, millisOf(claims.exp) - now))
  )
  return yield* Effect.forever(Effect.andThen(pause, recheck))
}).pipe(Effect.interruptible)

const isEffect = <A, E, R>(work: Effect.Effect<A, E, R> | Stream.Stream<A, E, R>): work is Effect.Effect<A, E, R> =>
  Effect.isEffect(work)

/**
 * Runs long work, such as a socket or an event stream, until the token expires or is revoked, and then fails with
 * that error. Revocation is checked once a second, and a store that does not answer ends the work too.
 *
 * @example
 * ```ts
 * const ticks = whileAuthenticated(Stream.tick("5 seconds"))
 * ```
 */
export function whileAuthenticated<A, E, R>(
  work: Effect.Effect<A, E, R>
): Effect.Effect<A, E | LapseError, R | CurrentClaims | TokenAuth>
export function whileAuthenticated<A, E, R>(
  work: Stream.Stream<A, E, R>
): Stream.Stream<A, E | LapseError, R | CurrentClaims | TokenAuth>
export function whileAuthenticated<A, E, R>(work: Effect.Effect<A, E, R> | Stream.Stream<A, E, R>): unknown {
  // A server runs its middleware uninterruptibly, and the loser of a race would then never end.
  return isEffect(work)
    ? Effect.raceFirst(Effect.interruptible(work), untilLapsed)
    : Stream.interruptWhen(work, untilLapsed)
}
