import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import type * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import { dateTimeAt, layerEffectContext, Service } from "../compat/runtime.js"
import { RevocationUnavailable } from "../model/errors.js"
import { inMemory, keptIn } from "../support/places.js"
import { makeMemoryStore } from "./memory.js"
import { Revocation } from "./Revocation.js"
import { makeRevocation, type RevocationStore } from "./store.js"

export type RevocationEntry =
  | { readonly _tag: "Token"; readonly tokenId: string; readonly reason: string; readonly expiresAt: DateTime.Utc }
  | {
      readonly _tag: "Subject"
      readonly sub: string
      readonly reason: string
      readonly before: DateTime.Utc
      readonly except: string | undefined
    }

export interface RevocationControlService {
  /** The entries that have not expired: tokens first, each kind in the order of writing. */
  readonly entries: Effect.Effect<ReadonlyArray<RevocationEntry>>
  /** While `true`, every check and write fails with `RevocationUnavailable`. */
  readonly setOutage: (down: boolean) => Effect.Effect<void>
}

/**
 * A test's view of `RevocationTest`.
 *
 * @example
 * ```ts
 * const duringOutage = Effect.gen(function* () {
 *   const control = yield* RevocationControl
 *   yield* control.setOutage(true)
 * })
 * ```
 */
export class RevocationControl extends Service<RevocationControl, RevocationControlService>()(
  "effect-token-auth/RevocationControl"
) {}

/**
 * In memory and on `TestClock`, with `RevocationControl` beside it.
 *
 * @example
 * ```ts
 * const TestAuth = TokenAuthTest.pipe(Layer.provideMerge(RevocationTest))
 * ```
 */
export const RevocationTest: Layer.Layer<Revocation | RevocationControl> = layerEffectContext(
  Effect.map(makeMemoryStore, (store) => {
    let down = false
    const unlessDown = <A, E>(effect: Effect.Effect<A, E>): Effect.Effect<A, E | RevocationUnavailable> =>
      Effect.suspend((): Effect.Effect<A, E | RevocationUnavailable> => (down ? new RevocationUnavailable() : effect))

    const entriesAt = (now: number): ReadonlyArray<RevocationEntry> => [
      ...[...store.tokens].flatMap(([tokenId, { value: reason, until }]) =>
        until > now
          ? [{ _tag: "Token", tokenId, reason, expiresAt: dateTimeAt(Math.min(until, 8.64e15)) } as const]
          : []
      ),
      ...[...store.subjects].flatMap(([sub, { value, until }]) =>
        until > now ? [{ _tag: "Subject", sub, ...value, before: dateTimeAt(value.before) } as const] : []
      )
    ]

    return Context.make(
      Revocation,
      makeRevocation(
        keptIn<RevocationStore>(inMemory, {
          putToken: (...entry) => unlessDown(store.putToken(...entry)),
          putSubject: (...entry) => unlessDown(store.putSubject(...entry)),
          putOnce: (...entry) => unlessDown(store.putOnce(...entry)),
          check: (claims) => unlessDown(store.check(claims))
        })
      )
    ).pipe(
      Context.add(RevocationControl, {
        entries: Effect.map(Clock.currentTimeMillis, entriesAt),
        setOutage: (value) =>
          Effect.sync(() => {
            down = value
          })
      })
    )
  })
)
