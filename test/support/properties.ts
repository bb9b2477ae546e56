import { setImmediate } from "node:timers/promises"
import fc from "fast-check"
import { it } from "vitest"
import { Effect } from "../effect/core.js"

// `npm run fuzz` sets FUZZ_SCALE, and then each run has a seed of its own. A failure prints it, for FUZZ_SEED.
export const scale = Number(process.env.FUZZ_SCALE ?? 1)
const seed = Number(process.env.FUZZ_SEED ?? (scale === 1 ? 1 : Date.now()))

export const timeout = 120_000 * scale

/** Checks `holds`, a function from one generated value to a scoped Effect, on `runs` values. */
export const forAll = (arbitrary, runs, holds) =>
  fc.assert(
    fc
      .asyncProperty(arbitrary, (value) => Effect.runPromise(Effect.asVoid(Effect.scoped(holds(value)))))
      // Vitest fails a run whose worker has not read its messages for a minute.
      .afterEach(() => setImmediate()),
    { seed, numRuns: runs * scale }
  )

export const property = (name, arbitrary, runs, holds) => it(name, () => forAll(arbitrary, runs, holds), timeout)

/** One insertion, deletion, replacement or cut, at any place. */
export const edits = (units) =>
  fc.tuple(
    fc.constantFrom("insert", "delete", "replace", "cut"),
    fc.oneof(fc.nat(), fc.integer({ min: -3, max: -1 })),
    units
  )

export const applyEdit = (items, [kind, place, unit]) => {
  const at = place < 0 ? items.length + place : place % items.length
  if (kind === "cut") return items.slice(0, at)
  return items.toSpliced(at, kind === "insert" ? 0 : 1, ...(kind === "delete" ? [] : [unit]))
}
