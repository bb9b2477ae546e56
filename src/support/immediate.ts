import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import { withNow } from "../compat/runtime.js"

// A repeated token needs no waiting, and each turn of Effect's runtime costs about as much as one of its checks.

/** What a running fiber has at hand. */
export interface FiberState {
  /** Epoch milliseconds. */
  readonly now: () => number
  readonly context: Context.Context<never>
}

/** An operation of a service. Any function that gives an Effect will do. */
export interface Operation<Input, A, E> {
  (input: Input): Effect.Effect<A, E>
  /** Begins the same work at once, for a caller inside a fiber. What needs no waiting is done when it returns. */
  readonly begin?: ((input: Input, fiber: FiberState) => Effect.Effect<A, E> | undefined) | undefined
}

export const operation = <Input, A, E>(
  begin: (input: Input, fiber: FiberState) => Effect.Effect<A, E>
): Operation<Input, A, E> => {
  const self: Operation<Input, A, E> = Object.assign(
    (input: Input) => withNow((now, context) => begin(input, { now, context })),
    {
      // A proxy or a spy around the function has this member too, and must not be passed by.
      begin(this: unknown, input: Input, fiber: FiberState) {
        return this === self ? begin(input, fiber) : undefined
      }
    }
  )
  return self
}

export const hasSucceeded = <A, E, R>(effect: Effect.Effect<A, E, R>): effect is Exit.Success<A, E> =>
  Exit.isExit(effect) && effect._tag === "Success"

/** `Effect.matchEffect`, which goes on at once after a success that is there already. */
export const matchAtOnce = <A, E, B, E2, E3, R>(
  effect: Effect.Effect<A, E>,
  onFailure: (error: E) => Effect.Effect<B, E2, R>,
  onSuccess: (value: A) => Effect.Effect<B, E3, R>
): Effect.Effect<B, E2 | E3, R> =>
  hasSucceeded(effect) ? onSuccess(effect.value) : Effect.matchEffect(effect, { onFailure, onSuccess })
