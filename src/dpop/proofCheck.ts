import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type { Call } from "../model/Call.js"
import { type ProofChallenge, type RevocationUnavailable, TokenInvalid } from "../model/errors.js"
import type { OAuthSettings } from "../settings/oauthSettings.js"
import { clockMargin } from "../util/limits.js"
import { datesUntil, nonceNeeded, type PutOnce } from "./nonces.js"
import { clockProblem, lifetimeProblem, readProof, sha256, windowMillis } from "./proof.js"
import { proofKeyReader } from "./proofKey.js"

export type ProofEffect = Effect.Effect<void, TokenInvalid | RevocationUnavailable>

/** Checks that the call proves possession of the key with this thumbprint, and uses its proof up. */
export type ProofCheck = (call: Call, token: string, thumbprint: unknown) => ProofEffect

const refuse = (
  problem: string,
  proof: ProofChallenge = { error: "invalid_dpop_proof" }
): Effect.Effect<never, TokenInvalid> => {
  const message =
    proof.error === "use_dpop_nonce"
      ? "Send a new DPoP proof, with the nonce in DPoP-Nonce"
      : "The DPoP proof is not valid"
  return Effect.fail(new TokenInvalid({ reason: "signature", message, detail: `its DPoP proof ${problem}`, proof }))
}

const noNonce = "has no nonce, or an old one, and dpop_nonce is set"

const noDatingNonce = `has an "iat" that is far from this server's clock, and no fresh nonce that stands in for it`

const otherKey = {
  reason: "signature",
  message: "The token is bound to another key",
  detail: 'its "cnf" names another key than that of its DPoP proof'
} as const

export const makeProofCheck = ({ publicUrl, dpopNonce }: OAuthSettings, putOnce: PutOnce): ProofCheck => {
  const readKey = proofKeyReader()
  // One request may be decided twice, as by `OptionalClaims` and then by `Authentication`, and that is no replay.
  const proven = new WeakSet<object>()

  return (call, token, thumbprint) =>
    Effect.gen(function* () {
      const proof = yield* Effect.promise(() => readProof({ call, publicUrl, token }, readKey))
      if (typeof proof === "string") return yield* refuse(proof)
      if (proof.thumbprint !== thumbprint) return yield* Effect.fail(new TokenInvalid(otherKey))
      if (proven.has(call.headers)) return

      const now = yield* Clock.currentTimeMillis
      const outOfDate = lifetimeProblem(proof, now)
      if (outOfDate !== undefined) return yield* refuse(outOfDate)
      const late = clockProblem(proof, now)
      if (late !== undefined && !dpopNonce)
        return yield* refuse(`${late}. With dpop_nonce = true, a client's clock need not be right`)
      const nonce = dpopNonce ? yield* nonceNeeded(putOnce, proof.nonce, now, late !== undefined) : undefined
      if (nonce !== undefined)
        return yield* refuse(late === undefined ? noNonce : noDatingNonce, { error: "use_dpop_nonce", nonce })

      // §11.1. With the key in it, no client can use up another's ids.
      const byClock = late === undefined ? proof.issuedAt + windowMillis : now
      const lifetime = Math.ceil(Math.max(byClock, datesUntil(proof.nonce, now)) + clockMargin - now)
      const earlier = yield* putOnce(`dpop:${sha256(`${proof.thumbprint} ${proof.jti}`)}`, "1", lifetime)
      if (earlier !== undefined) return yield* refuse('has been used before; each request needs one with a new "jti"')
      if (call.source !== undefined) proven.add(call.headers)
    })
}
