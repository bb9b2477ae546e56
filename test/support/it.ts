import { it as plain } from "vitest"
import { Cause, Effect, testClock } from "../effect/core.js"

const tester = (prepare, test = plain) => {
  const run = async (effect, { signal }) => {
    const exit = await Effect.runPromiseExit(prepare(Effect.scoped(Effect.suspend(effect))), { signal })
    if (exit._tag === "Success") return
    const error = Cause.squash(exit.cause)
    throw error instanceof Error ? error : new Error(Cause.pretty(exit.cause))
  }
  return Object.assign((name, body, timeout) => test(name, (context) => run(body, context), timeout), {
    each: (cases) => (name, body, timeout) =>
      test.for(cases)(name, { ...(timeout && { timeout }) }, (one, context) => run(() => body(one), context)),
    skipIf: (condition) => tester(prepare, plain.skipIf(condition))
  })
}

/** Vitest's `it`, with tests of an Effect in a scope of its own: `it.live` on the wall clock, `it.effect` on `TestClock`. */
export const it = Object.assign((...args) => plain(...args), {
  each: (...args) => plain.each(...args),
  skipIf: (condition) => plain.skipIf(condition),
  live: tester((effect) => effect),
  effect: tester(Effect.provide(testClock))
})
