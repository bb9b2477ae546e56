import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { catchError } from "../compat/runtime.js"
import { maxLoadMillis } from "../util/limits.js"
import { bounded, everyInterval, realSleep } from "./background.js"

export interface ReloadSource<A, E> {
  readonly what: "keys" | "policies"
  /** Milliseconds; 0 is never. */
  readonly interval: number
  readonly read: Effect.Effect<A, E>
  /** The error for a `read` that hangs, dies or is interrupted. */
  readonly readFault: (problem: string) => E
  readonly count: (result: "changed" | "failed") => Effect.Effect<void>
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
  count,
  same,
  apply
}: ReloadSource<A, E>): Effect.Effect<void, E, Scope.Scope> =>
  Effect.gen(function* () {
    const read = bounded(maxLoadMillis, unbounded, readFault)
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
        yield* count("changed")
        yield* Effect.logInfo(`effect-token-auth: reloaded the ${what}`)
      }
      reported = undefined
    })

    const report = ({ message }: E): Effect.Effect<void> => {
      const isNew = message !== reported
      reported = message
      const warning = Effect.logWarning(`effect-token-auth: keeping the last good ${what}. ${message}`)
      return isNew ? Effect.andThen(count("failed"), warning) : count("failed")
    }

    if (interval > 0) yield* everyInterval(() => interval, catchError(reload, report))
  })
