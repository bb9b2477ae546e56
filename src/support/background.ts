import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import {
  callback,
  findErrorOption,
  forkChild,
  forkDetach,
  hasInterruptsOnly,
  interruptUnsafe
} from "../compat/runtime.js"

const flatten = <A, E>(exit: Exit.Exit<Exit.Exit<A, E>>): Exit.Exit<A, E> =>
  Exit.isSuccess(exit) ? exit.value : Exit.failCause(exit.cause)

/** Waits on the wall clock, even under `TestClock`: for the outside world, which no test clock moves. */
export const realSleep = (millis: number): Effect.Effect<void> =>
  callback<void>((resume) => {
    const timer = setTimeout(() => resume(Effect.void), millis)
    return Effect.sync(() => clearTimeout(timer))
  })

const startMillis = 2000

/** Gives a first attempt two seconds, or `millis` if that is more, so that the first requests are not refused. */
export const briefly = (attempt: Promise<void>, millis = 0): Effect.Effect<void> =>
  Effect.promise(() => attempt).pipe(Effect.raceFirst(realSleep(Math.max(millis, startMillis))), Effect.interruptible)

const stepAsideMillis = 200

/**
 * Gives the wait before each round. `TestClock` stops at every sleep on its way, so a jump of years would run millions
 * of rounds. After so many that came far too soon, the wait begins on the wall clock, where a test clock passes it by.
 */
const makeWait = (pause: () => number, maxHurriedRounds: number): Effect.Effect<void> => {
  let hurriedRounds = 0
  return Effect.gen(function* () {
    const [millis, from, realFrom] = [pause(), yield* Clock.currentTimeMillis, performance.now()]
    const stepsAside = hurriedRounds >= maxHurriedRounds
    if (stepsAside) yield* realSleep(stepAsideMillis)
    const left = stepsAside ? from + millis - (yield* Clock.currentTimeMillis) : millis
    if (left > 0 || !stepsAside) yield* Effect.sleep(left)
    hurriedRounds = performance.now() - realFrom < millis / 2 - 1 ? hurriedRounds + 1 : 0
  })
}

/** In a fiber of its own: one that is interrupted stays so, and that must not be the loop's. */
const runRound = (work: Effect.Effect<void>): Effect.Effect<unknown> =>
  Effect.flatMap(forkChild(Effect.exit(work)), Fiber.await).pipe(
    Effect.map(flatten),
    Effect.flatMap((exit) =>
      Exit.isSuccess(exit)
        ? Effect.void
        : Effect.exit(Effect.logError("effect-token-auth: a background task failed", exit.cause))
    )
  )

/**
 * Runs `work` after each pause until the scope closes. However a round ends, the next one still comes.
 * Under a test clock the first `maxHurriedRounds` are each on time, and later ones may come late or as one.
 */
export const everyInterval = (
  pause: () => number,
  work: Effect.Effect<void>,
  maxHurriedRounds = 100
): Effect.Effect<void, never, Scope.Scope> =>
  Effect.suspend(() => Effect.forever(Effect.andThen(makeWait(pause, maxHurriedRounds), runRound(work)))).pipe(
    Effect.interruptible,
    Effect.forkScoped,
    Effect.asVoid
  )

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
    forkDetach(Effect.interruptible(Effect.exit(work))),
    (fiber) =>
      callback<Exit.Exit<A, E> | undefined>((resume) => {
        const timer = setTimeout(() => resume(Effect.succeed(undefined)), millis)
        fiber.addObserver((exit) => {
          clearTimeout(timer)
          resume(Effect.succeed(flatten(exit)))
        })
        return Effect.sync(() => clearTimeout(timer))
      }),
    (fiber) => Effect.sync(() => interruptUnsafe(fiber))
  )

/** A defect's message is left out: a parser's would quote the secret that it was reading. */
const problemOf = (cause: Cause.Cause<unknown>): string => {
  if (hasInterruptsOnly(cause)) return "was interrupted"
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
    const error = Option.getOrUndefined(findErrorOption(exit.cause))
    return Effect.fail(typeof error?.message === "string" ? error : toError(problemOf(exit.cause)))
  })
