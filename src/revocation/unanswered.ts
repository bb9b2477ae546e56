import type * as Effect from "effect/Effect"
import type { Claims } from "../model/Claims.js"
import { RevocationUnavailable } from "../model/errors.js"
import { countUncheckedToken } from "../observability/metrics.js"

const needingAnswer = new WeakSet<Claims>()

/**
 * Exempts the check of these claims from `on_error = "allow"`. That setting trades a short risk for uptime, and a
 * password that is reset by a revoked link stays reset after the outage.
 */
export const needsAnswer = (claims: Claims): Claims => {
  needingAnswer.add(claims)
  return claims
}

/** The verdict of a check that the store did not answer. */
export const unanswered = (claims: Claims, onError: "deny" | "allow"): Effect.Effect<void, RevocationUnavailable> =>
  onError === "allow" && !needingAnswer.has(claims) ? countUncheckedToken : new RevocationUnavailable()
