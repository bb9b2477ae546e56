// Most requests are decided from memory, and then the runtime's turns between the steps cost more than the steps do.

import type { Clock } from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"

/** It does its work when it is called, so it may only be called from within a running effect. */
export type Step<In, A, E> = (input: In, clock: Clock) => Effect.Effect<A, E>

const steps = new WeakMap<object, unknown>()

/** A service's method from a step. As any effect does, it works only when it is run. */
export const fromStep = <In, A, E>(step: Step<In, A, E>): ((input: In) => Effect.Effect<A, E>) => {
  const method = (input: In): Effect.Effect<A, E> => Effect.clockWith((clock) => step(input, clock))
  steps.set(method, step)
  return method
}

/** The step behind a method. A method from elsewhere, or a wrapper around ours, is called as it is. */
export const stepOf =
  <Name extends string, In, A, E>(
    service: Readonly<Record<Name, (input: In) => Effect.Effect<A, E>>>,
    name: Name
  ): Step<In, A, E> =>
  (input, clock) => {
    const step = steps.get(service[name]) as Step<In, A, E> | undefined
    return step === undefined ? service[name](input) : step(input, clock)
  }

/** `Effect.matchEffect`, which goes straight on when the success is there already. */
export const afterStep = <A, E, B, E2, E3>(
  result: Effect.Effect<A, E>,
  onFailure: (error: E) => Effect.Effect<B, E2>,
  onSuccess: (value: A) => Effect.Effect<B, E3>
): Effect.Effect<B, E2 | E3> =>
  Exit.isExit(result) && Exit.isSuccess(result)
    ? onSuccess(result.value as A)
    : Effect.matchEffect(result, { onFailure, onSuccess })
