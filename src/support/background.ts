import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"

/** Runs `work` after each pause until the scope closes. However a round ends, the next one still comes. */
export const everyInterval = (
  pause: () => number,
  work: Effect.Effect<void>
): Effect.Effect<void, never, Scope.Scope> =>
  Effect.suspend(() => Effect.sleep(pause())).pipe(
    // A fiber that is interrupted stays so, and that must not be the loop's.
    Effect.zipRight(Effect.flatMap(Effect.fork(Effect.exit(work)), Fiber.await)),
    Effect.map(Exit.flatten),
    Effect.flatMap((exit) =>
      Exit.isSuccess(exit)
        ? Effect.void
        : Effect.exit(Effect.logError("effect-token-auth: a background task failed", exit.cause))
    ),
    Effect.forever,
    Effect.interruptible,
    Effect.forkScoped,
    Effect.asVoid
  )

/** Waits on the wall clock, even under `TestClock`: for the outside world, which no test clock moves. */
export const realSleep = (millis: number): Effect.Effect<void> => Clock.make().sleep(Duration.millis(millis))

/**
 * How someone else's code ended, or `undefined` if it had not after `millis` on the wall clock. It is then interrupted
 * and left behind, since `Effect.timeout` would wait for work that is uninterruptible.
 */
export const exitWithin = <A, E>(
  millis: number,
  work: Effect.Effect<A, E>
): Effect.Effect<Exit.Exit<A, E> | undefined> =>
  Effect.acquireUseRelease(
    // A fiber that fails is logged at Debug, cause and all, so this one succeeds with its exit.
    Effect.forkDaemon(Effect.interruptible(Effect.exit(work))),
    (fiber) =>
      Effect.async<Exit.Exit<A, E> | undefined>((resume) => {
        const timer = setTimeout(() => resume(Effect.succeed(undefined)), millis)
        fiber.addObserver((exit) => {
          clearTimeout(timer)
          resume(Effect.succeed(Exit.flatten(exit)))
        })
        return Effect.sync(() => clearTimeout(timer))
      }),
    Fiber.interruptFork
  )

/** A defect's message is left out: a parser's would quote the secret that it was reading. */
const problemOf = (cause: Cause.Cause<unknown>): string => {
  if (Cause.isInterruptedOnly(cause)) return "was interrupted"
  const defect = Cause.squash(cause)
  return defect instanceof Error ? `failed unexpectedly (${defect.name})` : "failed unexpectedly"
}

/** A result or an error within `millis`, whatever `work` does. `problem` completes a sentence about the work. */
export const bounded = <A, E extends { readonly message: string }, E2>(
  millis: number,
  work: Effect.Effect<A, E>,
  toError: (problem: string) => E2
): Effect.Effect<A, E | E2> =>
  Effect.flatMap(exitWithin(millis, work), (exit): Effect.Effect<A, E | E2> => {
    if (exit === undefined) return Effect.fail(toError(`gave no answer within ${millis / 1000} s`))
    if (Exit.isSuccess(exit)) return exit
    const error = Option.getOrUndefined(Cause.failureOption(exit.cause))
    return Effect.fail(typeof error?.message === "string" ? error : toError(problemOf(exit.cause)))
  })
