import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"

/** Gives the fiber's clock, in epoch milliseconds, and its context, in one turn of the runtime. */
export const withNow = <A, E, R>(
  f: (now: () => number, context: Context.Context<never>) => Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> =>
  Effect.withFiberRuntime((fiber) => {
    const clock = Context.get(fiber.currentDefaultServices, Clock.Clock)
    return f(() => clock.unsafeCurrentTimeMillis(), fiber.currentContext)
  })
