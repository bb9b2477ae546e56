// Which of the issuers in the settings a `TokenIssuer` is, and with which keys it signs.

import * as Effect from "effect/Effect"
import { isHmac } from "../formats/keys/algorithms.js"
import { isAmong, type Key } from "../formats/keys/Key.js"
import { makeKeyLoader } from "../keys/KeyLoader.js"
import { localKeyRing } from "../keys/localKeyRing.js"
import { reject, showOrigin } from "../settings/Entry.js"
import type { IssuerSettings, KeyLocation } from "../settings/issuerSettings.js"

/** Whether the key that verifies can also sign. */
export const hasSharedKey = ({ algorithms = [] }: IssuerSettings): boolean =>
  algorithms.some((name) => name === "v4.local" || isHmac(name))

/** The one that this service issues as, by its settings alone. */
export const ownIssuer = (issuers: ReadonlyArray<IssuerSettings>): IssuerSettings | undefined =>
  issuers.find(({ signingKeys }) => signingKeys !== undefined) ?? issuers.find(hasSharedKey)

/** With these keys to sign with, whatever `signing_key_path` says. */
export const signingWith = (settings: IssuerSettings, keys: KeyLocation | undefined): IssuerSettings => ({
  ...settings,
  keys,
  signingKeys: undefined
})

/** A key that the options name is there to sign with. */
export const signerAmong = (issuers: ReadonlyArray<IssuerSettings>, hasOwnKey: boolean): IssuerSettings => {
  const first = issuers[0] as IssuerSettings
  if (!hasOwnKey)
    return (
      ownIssuer(issuers) ??
      reject(
        first.origin,
        "names only public keys, which can't sign; add signing_key_path, with the private key's file"
      )
    )
  return first.keys?._tag === "Remote" || first.introspection !== undefined
    ? reject(first.origin, "must name a signing key: set signingKeyPath, keyPath or key")
    : signingWith(first, first.keys)
}

const areAmong = (keys: ReadonlyArray<Key>, others: ReadonlyArray<Key>): boolean =>
  keys.every((key) => isAmong(key, others))

/**
 * Two lists of files drift apart, and a leaked key that is replaced in one goes on verifying through the other. Public
 * keys that can't be loaded are the verifier's to report.
 */
export const warnOfOtherKeys = (settings: IssuerSettings, signing: ReadonlyArray<Key>): Effect.Effect<void> =>
  Effect.gen(function* () {
    const { keys, signingKeys } = settings
    if (signingKeys === undefined || keys === undefined || keys === signingKeys || keys._tag === "Remote") return
    const ring = yield* localKeyRing(yield* makeKeyLoader(), { ...settings, reloadInterval: 0 }, "verify")
    const verifying = ring.keys(0) ?? []
    const harm = !areAmong(verifying, signing)
      ? "still lets in tokens of a key that signing_key_path does not list"
      : !areAmong(signing, verifying) && "would refuse the tokens of a key in signing_key_path"
    if (harm)
      yield* Effect.logWarning(
        `effect-token-auth: ${showOrigin(keys.origin)} ${harm}. Remove that setting here: signing_key_path alone verifies too, and may list public keys after the first`
      )
  }).pipe(Effect.scoped, Effect.ignore)
