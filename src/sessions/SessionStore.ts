import type * as Effect from "effect/Effect"
import type { RevocationUnavailable } from "../model/errors.js"

export type StoreEffect<A> = Effect.Effect<A, RevocationUnavailable>

/**
 * Where sessions are kept. It knows none of their rules. Each call is atomic and bounds its own time; one that fails
 * may still take effect. Lifetimes are whole milliseconds, and `undefined` is no entry.
 */
export interface SessionStore {
  readonly read: (ids: ReadonlyArray<string>) => StoreEffect<ReadonlyArray<string | undefined>>
  /** Writes `next` only over `expected`, and gives what it found. */
  readonly swap: (
    id: string,
    expected: string | undefined,
    next: string | undefined,
    lifetime: number
  ) => StoreEffect<string | undefined>
  /** The ids of a subject's sessions, in the order in which they were added. Some may be over. */
  readonly idsOf: (sub: string) => StoreEffect<ReadonlyArray<string>>
  /** Adds to their end, keeps them for at least `lifetime`, and gives them, with `id` and any that have come since. */
  readonly add: (sub: string, id: string, lifetime: number) => StoreEffect<ReadonlyArray<string>>
  readonly remove: (sub: string, ids: ReadonlyArray<string>) => StoreEffect<void>
}
