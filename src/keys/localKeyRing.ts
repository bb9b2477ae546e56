import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { looksCutShort } from "../formats/keys/bareKeys.js"
import { decodeKeys } from "../formats/keys/decodeKeys.js"
import { type Key, keygenCommand, verifyingHalf } from "../formats/keys/Key.js"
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

const cannotSign = (source: string): KeyLoadError =>
  new KeyLoadError({
    source,
    message: `${source} holds a public key, and the first in signing_key_path signs; put the private key first`
  })

/** Keys that the service itself holds. They must load at start-up, and they never expire. */
export const localKeyRing = (
  loader: KeyLoaderService,
  issuer: IssuerSettings,
  use: "verify" | "sign",
  onLoad: (keys: ReadonlyArray<Key>) => Effect.Effect<void> = () => Effect.void
): Effect.Effect<KeyRing, StartupError, Scope.Scope> =>
  Effect.gen(function* () {
    // After the first, that list may hold public keys: of a key to come, or of one whose private half is gone.
    const isSigningList = issuer.signingKeys !== undefined && issuer.keys === issuer.signingKeys
    const need = needOf(issuer, isSigningList ? "either" : use)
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
          const command = keygenCommand({ ...need, algorithms: need.algorithms ?? keys[0]?.algorithms })
          const found = yield* decodeSources(next, need, decodeKeys, `A new key comes from \`${command}\``)
          if (use === "sign" && found[0]?.object.type === "public") return yield* cannotSign(next[0]?.source ?? "")
          keys = use === "sign" ? found : found.map((key) => ({ ...key, object: verifyingHalf(key) }))
          yield* onLoad(keys)
        })
    })
    return { keys: () => keys, refresh: Effect.void }
  })
