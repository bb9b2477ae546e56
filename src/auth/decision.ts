import * as Effect from "effect/Effect"
import { type Credential, findCredential, type TokenPlaces } from "../core/http/credentials.js"
import { foreignOrigin, mayUseCookie, mayUseHeader } from "../core/http/origin.js"
import { Refusal } from "../core/tokens/Refusal.js"
import type { PossessionCheck } from "../dpop/possession.js"
import type { Call } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import {
  AccessDenied,
  type AuthError,
  type RequestError,
  type RevocationUnavailable,
  type TokenExpired,
  TokenInvalid,
  TokenMissing,
  type TokenRevoked
} from "../model/errors.js"
import type { Report } from "../observability/recorder.js"
import type { Policy } from "../policy/Policy.js"
import type { RevocationService } from "../revocation/Revocation.js"
import { type RequiredClaimsService, requiredIn } from "../verification/RequiredClaims.js"
import { expiryOf } from "../verification/readClaims.js"
import type { TokenVerifierService } from "../verification/TokenVerifier.js"

/** How a token that was good can stop being so. */
export type LapseError = TokenExpired | TokenRevoked | RevocationUnavailable

/** The body of an `Effect.gen`, so that the parts of one decision can call each other at no cost. */
export type Decision<A, E> = Effect.fn.Return<A, E>

/** What a decision consults. */
export interface Checks extends TokenPlaces {
  readonly verifier: TokenVerifierService
  /** The one that the layer was built with. */
  readonly required: RequiredClaimsService | undefined
  readonly possession: PossessionCheck
  readonly revocation: RevocationService
  readonly allowedOrigins: ReadonlyArray<string>
  readonly policy: Policy | undefined
}

// The one decision that every transport shares: token, verifier, claims, proof, revocation, policy. Each part ends at its
// first refusal, and the caller records how the whole has ended.

/** Whether claims hold at this moment. */
export function* checkClaims({ revocation }: Checks, claims: Claims, report: Report): Decision<void, LapseError> {
  report.checkingRevocation(claims)
  yield* revocation.check(claims)
  report.stopTimer()
  // Expiry comes last: the token's entry may have lapsed with it while the store was being asked.
  const expired = expiryOf(claims, report.now())
  if (expired !== undefined) yield* Effect.fail(expired)
}

/** `call` is the one that the token came with, if there is one. */
export function* checkToken(
  checks: Checks,
  credential: Credential,
  call: Call | undefined,
  report: Report
): Decision<Claims, AuthError> {
  if (typeof credential.token !== "string" || credential.token === "") return yield* Effect.fail(new TokenMissing())
  report.verifying()
  const claims = yield* checks.verifier.verify(credential.token)

  const required = requiredIn(report.context, checks.required)
  if (required !== undefined) yield* required.check(claims)

  const possession = checks.possession(claims, credential, call)
  if (possession !== undefined) yield* possession

  yield* checkClaims(checks, claims, report)
  return claims
}

export function* checkCall(checks: Checks, call: Call, report: Report): Decision<Claims, RequestError> {
  const credential = findCredential(call.headers, checks)
  if (credential === undefined) return yield* Effect.fail(new TokenMissing())
  if (credential instanceof Refusal) return yield* Effect.fail(new TokenInvalid(credential))

  const claims = yield* checkToken(checks, credential, call, report)

  const crossOrigin = originProblem(credential, call, checks.allowedOrigins)
  if (crossOrigin !== undefined)
    return yield* Effect.fail(new AccessDenied({ message: crossOrigin, detail: foreignOrigin }))

  const objection = checks.policy && (yield* checks.policy.objectionToCall(claims, call))
  return objection === undefined ? claims : yield* Effect.fail(new AccessDenied({ detail: objection }))
}

/** A browser sends a cookie, and has a proxy add its header, whichever page asks. */
const originProblem = (
  { from }: Credential,
  { method, headers }: Call,
  allowedOrigins: ReadonlyArray<string>
): string | undefined => {
  if (from === "cookie" && !mayUseCookie(method, headers, allowedOrigins))
    return "This request can't be authenticated by a cookie, because it does not show that it comes from an allowed origin"
  if (from === "header" && !mayUseHeader(method, headers, allowedOrigins))
    return "This request comes from an origin that is not allowed"
  return undefined
}
