import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { maxLoadMillis } from "../core/limits.js"
import { AuthConfigError } from "../model/errors.js"
import { countReload } from "../observability/metrics.js"
import { bounded, everyInterval, realSleep } from "./background.js"

export interface Reloading<A, E> {
  readonly what: "keys" | "policies"
  /** Milliseconds; 0 is never. */
  readonly interval: number
  readonly read: Effect.Effect<A, E>
  /** The error for a `read` that hangs, dies or is interrupted. Default: an `AuthConfigError`. */
  readonly readFault?: (problem: string) => E
  readonly same: (a: A, b: A) => boolean
  /** Puts what was read in force, all of it or none. */
  readonly apply: (next: A, previous: A | undefined) => Effect.Effect<void, E>
}

const settleMillis = 100

/** Loads now, failing if that fails, and then follows changes. A bad change is logged once and changes nothing. */
export const loadAndReload = <A, E extends { readonly message: string }>({
  what,
  interval,
  read: unbounded,
  readFault,
  same,
  apply
}: Reloading<A, E>): Effect.Effect<void, E | AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const read = bounded(
      maxLoadMillis,
      unbounded,
      (problem) => readFault?.(problem) ?? new AuthConfigError({ message: `The read of the ${what} ${problem}` })
    )
    let current = yield* read
    yield* apply(current, undefined)
    let reported: string | undefined

    const reload = Effect.gen(function* () {
      const next = yield* read
      if (!same(current, next)) {
        // A file that is being written may be valid so far, so it counts only once it has stopped changing.
        yield* realSleep(settleMillis)
        if (!same(next, yield* read)) return
        yield* apply(next, current)
        current = next
        countReload(what, "changed")
        yield* Effect.logInfo(`effect-token-auth: reloaded the ${what}`)
      }
      reported = undefined
    })

    const report = ({ message }: E | AuthConfigError): Effect.Effect<void> => {
      countReload(what, "failed")
      if (message === reported) return Effect.void
      reported = message
      return Effect.logWarning(`effect-token-auth: keeping the last good ${what}. ${message}`)
    }

    if (interval > 0) yield* everyInterval(() => interval, Effect.catchAll(reload, report))
  })
