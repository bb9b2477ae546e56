// Effect 4's names for what Effect 3 calls otherwise. Nothing here needs Node.

import * as Cause from "effect/Cause"
import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as DateTime from "effect/DateTime"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Fiber from "effect/Fiber"
import * as FiberId from "effect/FiberId"
import * as FiberRef from "effect/FiberRef"
import * as Option from "effect/Option"
import * as Runtime from "effect/Runtime"

export { failureOption as findErrorOption, isInterruptedOnly as hasInterruptsOnly } from "effect/Cause"
export { type Tag as Key, unsafeGet as getUnsafe } from "effect/Context"
export type { DurationInput } from "effect/Duration"
export {
  async as callback,
  catchAll as catchError,
  catchAllCause as catchCause,
  catchAllDefect as catchDefect,
  contextWithEffect as contextWith,
  fork as forkChild,
  forkDaemon as forkDetach,
  mapInputContext as updateContext
} from "effect/Effect"
export { scoped as layerEffect, scopedContext as layerEffectContext, unwrapEffect as layerUnwrap } from "effect/Layer"
export { unsafeOffer as offerUnsafe } from "effect/Queue"

export const Service =
  <Self, Shape>() =>
  <const Id extends string>(id: Id): Context.TagClass<Self, Id, Shape> =>
    Context.Tag(id)<Self, Shape>()

/** `Context.getOrElse` asks whether the tag is a `Reference`, which costs more than the look-up. */
export const getOrUndefined = <Id, Shape>(
  { unsafeMap }: Context.Context<never>,
  { key }: Context.Tag<Id, Shape>
): Shape | undefined => unsafeMap.get(key)

export const illegalArgument = (message: string): Error => new Cause.IllegalArgumentException(message)

/** A `DateTime`, as far as we read it. */
export interface Moment {
  readonly epochMillis: number
}

export const millisOf = ({ epochMillis }: Moment): number => epochMillis

export const dateTimeAt = (millis: number): DateTime.Utc => DateTime.unsafeMake(millis)

/** The milliseconds of anything that is a `DurationInput`. */
export const durationMillis = (input: unknown): number | undefined =>
  Option.getOrUndefined(Option.map(Duration.decodeUnknown(input), Duration.toMillis))

const clockOf = <A, E>(fiber: Fiber.RuntimeFiber<A, E>): (() => number) => {
  const clock: Clock.Clock = fiber.currentDefaultServices.unsafeMap.get(Clock.Clock.key)
  return () => clock.unsafeCurrentTimeMillis()
}

/** Gives the fiber's clock, in epoch milliseconds, and its context, in one turn of the runtime. */
export const withNow = <A, E, R>(
  f: (now: () => number, context: Context.Context<never>) => Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> => Effect.withFiberRuntime((fiber) => f(clockOf(fiber), fiber.currentContext))

/** Runs on a clock that shows `now`. */
export const provideNow = <A, E, R>(effect: Effect.Effect<A, E, R>, now: () => number): Effect.Effect<A, E, R> =>
  Effect.withClock(effect, Object.assign(Clock.make(), { unsafeCurrentTimeMillis: now }))

export type RunningFiber<A> = Fiber.RuntimeFiber<A>

export type Fork<R> = <A>(effect: Effect.Effect<A, never, R>) => RunningFiber<A>

/** Starts fibers from a callback, with the services and settings of the present one. */
export const makeFork = <R = never>(): Effect.Effect<Fork<R>, never, R> =>
  Effect.map(Effect.runtime<R>(), (runtime) => Runtime.runFork(runtime))

export const interruptUnsafe = <A>(fiber: RunningFiber<A>): void => fiber.unsafeInterruptAsFork(FiberId.none)

export const isRunning = <A>(fiber: RunningFiber<A>): boolean => fiber.unsafePoll() === null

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
    tag: Context.Tag<Id, Shape>,
    service: Shape
  ) => Effect.Effect<B, E, Exclude<R, Id>>
  /** Here it stays for the rest of the fiber, since some of the platform's middleware can't wrap its handler. */
  readonly provide: <B, E, R>(effect: Effect.Effect<B, E, R>, value: A | undefined) => Effect.Effect<B, E, R>
}

export const makeReference = <A>(key: string): Reference<A> => {
  const ref = FiberRef.unsafeMake<A | undefined>(undefined, { join: (parent) => parent })

  // Each change of a `FiberRef` copies them all, so `provideWith` lets the value travel in the context. There it counts
  // until `provide` has replaced the value that it was laid over.
  const valueIn = <B, E>(fiber: Fiber.RuntimeFiber<B, E>): A | undefined => {
    const set = fiber.getFiberRef(ref)
    const laid: { readonly value: A; readonly over: A | undefined } | undefined =
      fiber.currentContext.unsafeMap.get(key)
    return laid !== undefined && laid.over === set ? laid.value : set
  }

  return {
    get: Effect.withFiberRuntime((fiber) => Effect.succeed(valueIn(fiber))),
    withContext: (f) =>
      Effect.withFiberRuntime((fiber) =>
        f(valueIn(fiber), fiber.currentContext as Context.Context<unknown>, clockOf(fiber))
      ),
    provide: (effect, value) => Effect.flatMap(FiberRef.set(ref, value), () => effect),
    provideWith: <B, E, R, Id, Shape>(
      effect: Effect.Effect<B, E, R>,
      value: A,
      tag: Context.Tag<Id, Shape>,
      service: Shape
    ) =>
      Effect.withFiberRuntime<B, E, Exclude<R, Id>>((fiber) => {
        const services = new Map(fiber.currentContext.unsafeMap)
          .set(key, { value, over: fiber.getFiberRef(ref) })
          .set(tag.key, service)
        return Effect.locally(effect as Effect.Effect<B, E>, FiberRef.currentContext, Context.unsafeMake(services))
      })
  }
}
