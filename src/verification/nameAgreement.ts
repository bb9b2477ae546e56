// `TokenIssuer.layer(options)` takes nothing from the settings, so it can come to sign with the verifier's key and
// without its issuer or audience. The two layers are built in either order, and the second warns.

import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { keepIn } from "../support/keepIn.js"
import { type IssuerInUse, shareAKey } from "./prefixAgreement.js"

const inUse = { signs: [] as Array<IssuerInUse>, verifies: [] as Array<IssuerInUse> }

const lacksNames = (signer: IssuerInUse, verifier: IssuerInUse): boolean =>
  (["issuer", "audiences"] as const).some(
    (name) => signer.settings[name] === undefined && verifier.settings[name] !== undefined
  ) && shareAKey(verifier, signer)

const warning = Effect.logWarning(
  "effect-token-auth: a TokenIssuer lacks the issuer or audience that its key's verifier asks for, so any token that it issues without them will be refused. Give it both, or use TokenIssuer.layerConfig(options), which takes them from the settings"
)

export const agreeOnNames = (role: keyof typeof inUse, own: IssuerInUse): Effect.Effect<void, never, Scope.Scope> =>
  Effect.gen(function* () {
    const [signers, verifiers] = role === "signs" ? [[own], inUse.verifies] : [inUse.signs, [own]]
    if (signers.some((signer) => verifiers.some((verifier) => lacksNames(signer, verifier)))) yield* warning
    yield* keepIn(inUse[role], own)
  })
