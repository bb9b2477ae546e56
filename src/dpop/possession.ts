import * as Effect from "effect/Effect"
import { catchDefect } from "../compat/runtime.js"
import { confirmationIn } from "../formats/tokens/confirmation.js"
import type { Credential } from "../http/credentials.js"
import type { Call } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import { AuthConfigError, TokenInvalid } from "../model/errors.js"
import type { RevocationService } from "../revocation/Revocation.js"
import type { OAuthSettings } from "../settings/oauthSettings.js"
import { makeProofCheck, type ProofEffect } from "./proofCheck.js"

/** Whether whoever presents a token may use it. It gives `undefined` where there is nothing to check. */
export type PossessionCheck = (
  claims: Claims,
  credential: Credential,
  call: Call | undefined
) => ProofEffect | undefined

export const isBound = (claims: Claims): boolean => confirmationIn(claims.custom).thumbprint !== undefined

// The logger is the app's, and may throw.
const warnOfUnchecked = catchDefect(
  Effect.logWarning(
    'effect-token-auth: a token has a "cnf" that binds it to something other than a "jkt", such as a certificate. That binding is NOT checked, so it does not stop a thief. Unless a gateway checks it, refuse such tokens with requiredClaims, as "Other bindings" in docs/oauth.md shows. This is logged once'
  ),
  () => Effect.void
)

const refuse = (message: string, detail: string): ProofEffect =>
  Effect.fail(new TokenInvalid({ reason: "claims", message, detail }))

const needsProof = (why: string): ProofEffect =>
  refuse(
    "The token is bound to a key, and can't be used without its proof",
    `its "cnf" binds it to a key, and ${why}; behind a gateway that checks proofs, set allow_unproven`
  )

const needsBinding = (why: string): ProofEffect =>
  refuse("The token is not bound to a key", `it has no "cnf" with a "jkt", and ${why}`)

const noStore = new AuthConfigError({
  setting: "dpop",
  message: "dpop needs a Revocation store with putOnce, which lets each proof count once; this one has none"
})

export const makePossessionCheck = (
  settings: OAuthSettings,
  { putOnce }: RevocationService
): Effect.Effect<PossessionCheck, AuthConfigError> => {
  const { dpop, allowUnproven } = settings
  if (dpop !== "off" && putOnce === undefined) return Effect.fail(noStore)
  const checkProof = dpop === "off" || putOnce === undefined ? undefined : makeProofCheck(settings, putOnce)

  const checkKey = (
    thumbprint: unknown,
    { token, from }: Credential,
    call: Call | undefined
  ): ProofEffect | undefined => {
    if (thumbprint === undefined) {
      if (dpop === "required") return needsBinding('dpop is "required"')
      return from === "dpop" ? needsBinding("it came under the DPoP scheme") : undefined
    }
    if (checkProof !== undefined && from === "dpop" && call?.transport === "http")
      return checkProof(call, token, thumbprint)
    if (allowUnproven) return undefined
    if (checkProof === undefined) return needsProof('dpop is "off"')
    return needsProof(
      call?.transport === "http" ? "it did not come under the DPoP scheme" : "this transport can't carry a proof"
    )
  }

  let hasWarned = false
  const warnOnce = Effect.suspend(() => {
    if (hasWarned) return Effect.void
    hasWarned = true
    return warnOfUnchecked
  })

  return Effect.succeed((claims, credential, call) => {
    const { thumbprint, hasUnchecked } = confirmationIn(claims.custom)
    const checked = checkKey(thumbprint, credential, call)
    return hasUnchecked && !hasWarned ? Effect.andThen(checked ?? Effect.void, warnOnce) : checked
  })
}
