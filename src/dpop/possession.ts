import * as Effect from "effect/Effect"
import type { Credential } from "../core/http/credentials.js"
import { isObject } from "../core/json.js"
import type { Call } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import { AuthConfigError, TokenInvalid } from "../model/errors.js"
import type { RevocationService } from "../revocation/Revocation.js"
import type { OAuthSettings } from "../settings/oauthSettings.js"
import { type Checked, makeProofCheck } from "./proofCheck.js"

/** Whether whoever presents a token may use it. It gives `undefined` where there is nothing to check. */
export type PossessionCheck = (claims: Claims, credential: Credential, call: Call | undefined) => Checked | undefined

/** RFC 9449 §6. A value that is no thumbprint binds the token too, to a key that nobody has. */
const thumbprintOf = ({ custom: { cnf } }: Claims): unknown => (isObject(cnf) ? (cnf.jkt ?? undefined) : undefined)

export const isBound = (claims: Claims): boolean => thumbprintOf(claims) !== undefined

const refuse = (message: string, detail: string): Checked =>
  Effect.fail(new TokenInvalid({ reason: "claims", message, detail }))

const needsProof = (why: string): Checked =>
  refuse(
    "The token is bound to a key, and can't be used without its proof",
    `its "cnf" binds it to a key, and ${why}; behind a gateway that checks proofs, set allow_unproven`
  )

const needsBinding = (why: string): Checked =>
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

  return Effect.succeed((claims, { token, from }, call) => {
    const thumbprint = thumbprintOf(claims)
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
  })
}
