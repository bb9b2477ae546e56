import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"

/** Runs `work` after each pause until the scope closes. A defect is logged, and the next round still comes. */
export const everyInterval = (
  pause: () => number,
  work: Effect.Effect<void>
): Effect.Effect<void, never, Scope.Scope> =>
  Effect.suspend(() => Effect.sleep(pause())).pipe(
    Effect.zipRight(work),
    Effect.catchAllDefect((defect) => Effect.logError("effect-token-auth: a background task failed", defect)),
    Effect.forever,
    Effect.interruptible,
    Effect.forkScoped,
    Effect.asVoid
  )

/** Waits on the wall clock, even under `TestClock`: for the outside world, which no test clock moves. */
export const realSleep = (millis: number): Effect.Effect<void> => Clock.make().sleep(Duration.millis(millis))
