import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { looksCutShort } from "../formats/keys/bareKeys.js"
import { decodeKeys } from "../formats/keys/decodeKeys.js"
import { type Key, type KeyNeed, keygenCommand } from "../formats/keys/Key.js"
import { KeyLoadError, type StartupError } from "../model/errors.js"
import { countReload } from "../observability/metrics.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"
import { loadAndReload } from "../support/reloading.js"
import type { KeyLoaderService, KeySource } from "./KeyLoader.js"
import type { KeyRing } from "./KeyRing.js"
import { bytesOf, decodeSources, loaderFault, loadSources, needOf, sameSources } from "./keySources.js"

const refuseUnfinished = (
  next: ReadonlyArray<KeySource>,
  previous: ReadonlyArray<KeySource> = []
): Effect.Effect<void, KeyLoadError> => {
  if (next.length === 0) return loaderFault("returned no keys")
  const { source } =
    next.find((after, index) => {
      const before = previous[index]
      return before?.source === after.source && looksCutShort(bytesOf(before), bytesOf(after))
    }) ?? {}
  if (source === undefined) return Effect.void
  return new KeyLoadError({
    source,
    message: `${source} looks half-written. If the shorter key is meant, end it with a line break, or restart`
  })
}

/** Keys that the service itself holds. They must load at start-up, and they never expire. */
export const localKeyRing = (
  loader: KeyLoaderService,
  issuer: IssuerSettings,
  use: KeyNeed["use"]
): Effect.Effect<KeyRing, StartupError, Scope.Scope> =>
  Effect.gen(function* () {
    const need = needOf(issuer, use)
    let keys: ReadonlyArray<Key> = []
    yield* loadAndReload<ReadonlyArray<KeySource>, StartupError>({
      what: "keys",
      interval: issuer.reloadInterval,
      read: loadSources(loader, issuer),
      readFault: loaderFault,
      count: (result) => countReload("keys", result),
      same: sameSources,
      apply: (next, previous) =>
        Effect.gen(function* () {
          yield* refuseUnfinished(next, previous)
          keys = yield* decodeSources(next, need, decodeKeys, `A new key comes from \`${keygenCommand(need)}\``)
        })
    })
    return { keys: () => keys, refresh: Effect.void }
  })
