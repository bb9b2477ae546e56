import * as Effect from "effect/Effect"

/** For an argument that is a value, or an Effect that makes one. */
export const valueOrEffect = <A, E, R>(given: A | Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.isEffect(given) ? (given as Effect.Effect<A, E, R>) : Effect.succeed(given as A)
