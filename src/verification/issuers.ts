import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Key } from "../formats/keys/Key.js"
import type { TokenFormat } from "../formats/tokens/TokenFormat.js"
import type { KeyLoaderService } from "../keys/KeyLoader.js"
import type { KeyRing } from "../keys/KeyRing.js"
import { localKeyRing } from "../keys/localKeyRing.js"
import { remoteKeyRing } from "../keys/remoteKeyRing.js"
import type { StartupError } from "../model/errors.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"
import { type Introspector, makeIntrospector } from "./introspection/Introspector.js"
import type { PayloadIssuer } from "./readClaims.js"
import { tokenFormatOf } from "./tokenFormat.js"
import type { Grounds } from "./Verified.js"

/** An issuer whose keys vouch for its tokens. */
export interface SigningIssuer extends PayloadIssuer {
  readonly format: TokenFormat
  readonly ring: KeyRing
  readonly groundsOf: (keys: ReadonlyArray<Key>) => Grounds
}

/** An issuer that is asked about each token. */
export interface AnsweringIssuer extends PayloadIssuer {
  readonly introspector: Introspector
  /** For how many milliseconds an answer is believed. */
  readonly cache: number
  readonly otherSettings: ReadonlyArray<IssuerSettings>
}

/** Those whose tokens this service takes. */
export interface TrustedIssuers {
  readonly signing: ReadonlyArray<SigningIssuer>
  readonly answering: ReadonlyArray<AnsweringIssuer>
}

/** Any change to an issuer's keys makes a new array, and so voids all that the old keys verified. */
const groundsIn = (ring: KeyRing): SigningIssuer["groundsOf"] => {
  let latest: (Grounds & { readonly keys: ReadonlyArray<Key> }) | undefined
  return (keys) => {
    if (latest?.keys !== keys) latest = { kind: "keys", keys, hold: (now) => ring.keys(now) === keys }
    return latest
  }
}

const load = (
  loader: KeyLoaderService,
  settings: IssuerSettings,
  otherSettings: ReadonlyArray<IssuerSettings>
): Effect.Effect<SigningIssuer | AnsweringIssuer, StartupError, Scope.Scope> =>
  Effect.gen(function* () {
    const { introspection } = settings
    const reading = {
      settings,
      format: yield* tokenFormatOf(settings),
      others: otherSettings.flatMap(({ issuer }) => issuer ?? []),
      otherPrefixes: otherSettings.flatMap(({ subjectPrefix }) => subjectPrefix ?? [])
    }
    if (introspection !== undefined)
      return {
        ...reading,
        otherSettings,
        cache: introspection.cache,
        introspector: yield* makeIntrospector(introspection, settings)
      }
    const ring = yield* loader.isRemote?.(settings)
      ? remoteKeyRing(loader, settings)
      : localKeyRing(loader, settings, "verify")
    return { ...reading, ring, groundsOf: groundsIn(ring) }
  })

const severalAnswer = Effect.logWarning(
  "effect-token-auth: several issuers use introspection. An opaque token does not tell whose it is, so each may be shown the others' tokens"
)

export const loadIssuers = (
  loader: KeyLoaderService,
  all: ReadonlyArray<IssuerSettings>
): Effect.Effect<TrustedIssuers, StartupError, Scope.Scope> =>
  Effect.gen(function* () {
    const loaded = yield* Effect.forEach(
      all,
      (one) =>
        load(
          loader,
          one,
          all.filter((other) => other !== one)
        ),
      { concurrency: "unbounded" }
    )
    const answering = loaded.filter((issuer) => "introspector" in issuer)
    if (answering.length > 1) yield* severalAnswer
    return { signing: loaded.filter((issuer) => "ring" in issuer), answering }
  })
