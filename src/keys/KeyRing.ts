import type * as Effect from "effect/Effect"
import type { Key } from "../formats/keys/Key.js"

/** One issuer's keys, kept up to date. */
export interface KeyRing {
  /** The keys in force, or `undefined` when there are none to trust. It is the same array until they change. */
  readonly keys: (now: number) => ReadonlyArray<Key> | undefined
  /** Looks for newer keys, if that may help and is not too soon. */
  readonly refresh: Effect.Effect<void>
}
