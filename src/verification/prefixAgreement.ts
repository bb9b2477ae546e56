// A session is kept under the subject that `TokenIssuer` was given, and revoked under the one that the verifier gives.
// If only one of the two had a `subject_prefix`, a revoked subject could go on refreshing. They are separate layers,
// built in either order, so each says here what it uses, and the second refuses to start if they disagree. An issuer
// without sessions is left alone: in a test it may well play the provider, which knows of no prefix.

import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { isAmong, type Key } from "../formats/keys/Key.js"
import { AuthConfigError } from "../model/errors.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"

/** One issuer, as a `TokenIssuer` or a verifier of this process knows it. */
export interface IssuerInUse {
  readonly settings: IssuerSettings
  readonly keys: ReadonlyArray<Key>
}

const inUse = { signs: new Set<IssuerInUse>(), verifies: new Set<IssuerInUse>() }

export const shareAKey = (one: IssuerInUse, other: IssuerInUse): boolean =>
  one.keys.some((key) => isAmong(key, other.keys))

const takesTokensOf = (verifier: IssuerInUse, signer: IssuerInUse): boolean =>
  verifier.settings.issuer === undefined
    ? shareAKey(verifier, signer)
    : verifier.settings.issuer === signer.settings.issuer

const shown = ({ settings: { subjectPrefix } }: IssuerInUse): string =>
  subjectPrefix === undefined ? "none" : JSON.stringify(subjectPrefix)

const disagreement = (verifier: IssuerInUse, signer: IssuerInUse): AuthConfigError | undefined =>
  verifier.settings.subjectPrefix !== signer.settings.subjectPrefix && takesTokensOf(verifier, signer)
    ? new AuthConfigError({
        setting: "subject_prefix",
        message: `subject_prefix is ${shown(signer)} for a TokenIssuer with sessions, and ${shown(verifier)} where this process verifies its tokens, perhaps in another app, so revoking a subject would miss its sessions; give both the same`
      })
    : undefined

/** By a `TokenIssuer`'s profile, which is public and so must not hold its key. */
const signers = new WeakMap<object, IssuerInUse>()

export const noteSigner = <Profile extends object>(profile: Profile, signer: IssuerInUse): Profile => {
  signers.set(profile, signer)
  return profile
}

export const agreeOnPrefix = (
  role: keyof typeof inUse,
  own: IssuerInUse
): Effect.Effect<void, AuthConfigError, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.suspend(() => {
      for (const other of inUse[role === "signs" ? "verifies" : "signs"]) {
        const error = role === "signs" ? disagreement(other, own) : disagreement(own, other)
        if (error !== undefined) return Effect.fail(error)
      }
      inUse[role].add(own)
      return Effect.void
    }),
    () => Effect.sync(() => inUse[role].delete(own))
  )

/** For sessions whose issuer has this profile. */
export const agreeOnSessionsPrefix = (
  profile: object | undefined
): Effect.Effect<void, AuthConfigError, Scope.Scope> => {
  const signer = profile && signers.get(profile)
  return signer === undefined ? Effect.void : agreeOnPrefix("signs", { ...signer })
}
