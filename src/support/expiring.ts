import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { callback } from "../compat/runtime.js"
import { everyInterval } from "./background.js"

export interface ExpiringEntry<A> {
  readonly value: A
  /** Epoch milliseconds. */
  readonly until: number
}

const sweepMillis = 60_000
const sweepSlice = 10_000

export const live = <A>(held: ExpiringEntry<A> | undefined, now: number): A | undefined =>
  held !== undefined && held.until > now ? held.value : undefined

/** In slices, so that requests are served in between. */
const sweep = (entries: Map<string, ExpiringEntry<unknown>>, now: number): Effect.Effect<void> =>
  Effect.gen(function* () {
    let seen = 0
    for (const [key, { until }] of entries) {
      if (until <= now) entries.delete(key)
      if (++seen % sweepSlice === 0) yield* callback<void>((resume) => void setImmediate(() => resume(Effect.void)))
    }
  })

/** Drops the expired entries once a minute, until the scope closes. */
export const keepSweeping = (
  ...maps: ReadonlyArray<Map<string, ExpiringEntry<unknown>>>
): Effect.Effect<void, never, Scope.Scope> =>
  everyInterval(
    () => sweepMillis,
    Effect.flatMap(Clock.currentTimeMillis, (now) =>
      Effect.forEach(maps, (entries) => sweep(entries, now), { discard: true })
    ),
    // No answer depends on a sweep, so a test clock need not stop for them.
    1
  )
