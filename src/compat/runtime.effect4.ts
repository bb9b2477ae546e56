// Effect 4's own functions, under the names that the shared code uses. Nothing here needs Node.

import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as DateTime from "effect/DateTime"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"

export { findErrorOption, hasInterruptsOnly } from "effect/Cause"
export { getOrUndefined, getUnsafe, type Key, Service } from "effect/Context"
export { type DateTime as Moment, toEpochMillis as millisOf } from "effect/DateTime"
export type { Input as DurationInput } from "effect/Duration"
export {
  callback,
  catch as catchError,
  catchCause,
  catchDefect,
  contextWith,
  forkChild,
  forkDetach,
  updateContext
} from "effect/Effect"
export { effect as layerEffect, effectContext as layerEffectContext, unwrap as layerUnwrap } from "effect/Layer"
export { offerUnsafe } from "effect/Queue"

export const illegalArgument = (message: string): Error => new Cause.IllegalArgumentError(message)

export const dateTimeAt = (millis: number): DateTime.Utc => DateTime.makeUnsafe(millis)

const isUnit = (name: string): boolean => /^(week|day|hour|minute|(milli|micro|nano)?second)s$/.test(name)

// `fromInput` checks the rest, but reads any object as a duration of 0.
const mayBeDuration = (input: unknown): input is Duration.Input =>
  typeof input !== "object" ||
  Duration.isDuration(input) ||
  Array.isArray(input) ||
  (input !== null &&
    Object.keys(input).length > 0 &&
    Object.entries(input).every(([name, amount]) => isUnit(name) && typeof amount === "number"))

/** The milliseconds of anything that is a `DurationInput`. */
export const durationMillis = (input: unknown): number | undefined =>
  mayBeDuration(input) ? Option.getOrUndefined(Option.map(Duration.fromInput(input), Duration.toMillis)) : undefined

const clockOf = <A, E>(fiber: Fiber.Fiber<A, E>): (() => number) => {
  const clock = fiber.getRef(Clock.Clock)
  return () => clock.currentTimeMillisUnsafe()
}

/** Gives the fiber's clock, in epoch milliseconds, and its context, in one turn of the runtime. */
export const withNow = <A, E, R>(
  f: (now: () => number, context: Context.Context<never>) => Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> => Effect.withFiber((fiber) => f(clockOf(fiber), fiber.context))

/** Runs on a clock that shows `now`. */
export const provideNow = <A, E, R>(effect: Effect.Effect<A, E, R>, now: () => number): Effect.Effect<A, E, R> =>
  Effect.updateService(effect, Clock.Clock, (clock) =>
    Object.assign(Object.create(clock), { currentTimeMillisUnsafe: now, currentTimeMillis: Effect.sync(now) })
  )

export type RunningFiber<A> = Fiber.Fiber<A>

export type Fork<R> = <A>(effect: Effect.Effect<A, never, R>) => RunningFiber<A>

/** Starts fibers from a callback, with the services and settings of the present one. */
export const makeFork = <R = never>(): Effect.Effect<Fork<R>, never, R> =>
  Effect.map(Effect.context<R>(), (context) => Effect.runForkWith(context))

export const interruptUnsafe = <A>(fiber: RunningFiber<A>): void => fiber.interruptUnsafe()

export const isRunning = <A>(fiber: RunningFiber<A>): boolean => fiber.pollUnsafe() === undefined

/** A value that no effect has to ask for in its type. A child fiber inherits it, and never hands its own back. */
export interface Reference<A> {
  readonly get: Effect.Effect<A | undefined>
  /** Gives the value, the context and the clock in one turn of the runtime. */
  readonly withContext: <B, E, R, Needs>(
    f: (value: A | undefined, context: Context.Context<Needs>, now: () => number) => Effect.Effect<B, E, R>
  ) => Effect.Effect<B, E, R | Needs>
  /** Provides the value and a service in one turn. */
  readonly provideWith: <B, E, R, Id, Shape>(
    effect: Effect.Effect<B, E, R>,
    value: A,
    tag: Context.Key<Id, Shape>,
    service: Shape
  ) => Effect.Effect<B, E, Exclude<R, Id>>
  readonly provide: <B, E, R>(effect: Effect.Effect<B, E, R>, value: A | undefined) => Effect.Effect<B, E, R>
}

export const makeReference = <A>(key: string): Reference<A> => {
  const get = Context.Reference<A | undefined>(key, { defaultValue: () => undefined })
  return {
    get,
    withContext: (f) =>
      Effect.withFiber((fiber) => f(fiber.getRef(get), fiber.context as Context.Context<unknown>, clockOf(fiber))),
    provide: (effect, value) => Effect.provideService(effect, get, value),
    provideWith: <B, E, R, Id, Shape>(
      effect: Effect.Effect<B, E, R>,
      value: A,
      tag: Context.Key<Id, Shape>,
      service: Shape
    ) =>
      Effect.updateContext(
        effect,
        (context: Context.Context<Exclude<R, Id>>) =>
          Context.add(Context.add(context, get, value), tag, service) as Context.Context<R>
      )
  }
}
