import * as Effect from "effect/Effect"
import { callback, type DurationInput, durationMillis, illegalArgument } from "../compat/runtime.js"
import { RevocationUnavailable } from "../model/errors.js"
import { runApart } from "../support/apart.js"
import { deadline } from "../util/deadline.js"
import { isObject } from "../util/json.js"
import { onceAMinute } from "../util/onceAMinute.js"

/** Calls that have timed out and still run. Beyond this, no more are begun. */
const maxOverdue = 100

/** One that never ends must not count for ever. */
const forgetMillis = 30_000

/** Its message may hold a row's values. */
const kindOf = (error: unknown): string =>
  isObject(error) && typeof error._tag === "string" ? error._tag : error instanceof Error ? error.name : typeof error

/**
 * Gives the function that bounds each call of a store of your own: a failure, or no answer in time, is
 * `RevocationUnavailable`. `Effect.timeout` would wait for the driver to cancel; here a late call is left to run.
 * A call inherits no service from its caller, and so no transaction.
 *
 * @example
 * ```ts
 * const bounded = storeTimeout("500 millis")
 * const read = (query: Effect.Effect<ReadonlyArray<string>, Error>) => bounded(query)
 * ```
 */
export const storeTimeout = (
  timeout: DurationInput
): (<A, E>(call: Effect.Effect<A, E>) => Effect.Effect<A, RevocationUnavailable>) => {
  const millis = durationMillis(timeout) ?? 0
  if (!(millis > 0 && millis < 2 ** 31)) throw illegalArgument("storeTimeout needs a duration from 1 ms to 24 days")
  const overdue = new Set<{ readonly since: number }>()
  const isDue = onceAMinute()

  const unavailable = (cause: string): Effect.Effect<never, RevocationUnavailable> =>
    Effect.andThen(
      isDue(cause)
        ? Effect.logWarning(`effect-token-auth: a call of the store ${cause}. Requests get 503 meanwhile`)
        : Effect.void,
      Effect.fail(new RevocationUnavailable())
    )
  const late = `gave no answer within ${millis} ms`

  return (call) =>
    callback((resume) => {
      const since = performance.now()
      for (const one of overdue) if (since - one.since > millis + forgetMillis) overdue.delete(one)
      if (overdue.size >= maxOverdue) return resume(unavailable(late))
      const running = { since }
      let isLate = false
      const cancel = deadline(millis, () => {
        isLate = true
        overdue.add(running)
        resume(unavailable(late))
      })
      runApart(call)
        .then(
          (value) => isLate || resume(Effect.succeed(value)),
          (error) => isLate || resume(unavailable(`failed (${kindOf(error)})`))
        )
        .finally(() => {
          cancel()
          overdue.delete(running)
        })
    })
}
