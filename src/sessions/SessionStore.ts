import type * as Effect from "effect/Effect"
import type { RevocationUnavailable } from "../model/errors.js"

export type StoreEffect<A> = Effect.Effect<A, RevocationUnavailable>

/** What the client is told when a call fails. */
export const noAnswer = "The session store did not answer; try again shortly"

/**
 * Where sessions are kept. It knows none of their rules. Each call bounds its own time, and one that fails may still
 * take effect. Lifetimes are whole milliseconds, and `undefined` is no entry. `checkSessionStore` tries all this.
 */
export interface SessionStore {
  /** The entry of each id, in their order. */
  readonly read: (ids: ReadonlyArray<string>) => StoreEffect<ReadonlyArray<string | undefined>>
  /** In one step for all instances: writes `next`, with this lifetime, only over `expected`. It gives what it found. */
  readonly swap: (
    id: string,
    expected: string | undefined,
    next: string | undefined,
    lifetime: number
  ) => StoreEffect<string | undefined>
  /** The ids of a subject's sessions, in the order in which they were added. Some may be over. */
  readonly idsOf: (sub: string) => StoreEffect<ReadonlyArray<string>>
  /**
   * In one step for all instances: adds to their end, and keeps them for at least `lifetime`. It gives them, with `id`
   * and any that have come since.
   */
  readonly add: (sub: string, id: string, lifetime: number) => StoreEffect<ReadonlyArray<string>>
  readonly remove: (sub: string, ids: ReadonlyArray<string>) => StoreEffect<void>
}
