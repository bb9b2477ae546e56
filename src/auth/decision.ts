import * as Effect from "effect/Effect"
import type { PossessionCheck } from "../dpop/possession.js"
import { TokenProblem } from "../formats/tokens/TokenProblem.js"
import { type Credential, findCredential, type TokenPlaces } from "../http/credentials.js"
import { foreignOrigin, mayUseCookie, mayUseHeader } from "../http/origin.js"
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
import type { DecisionRecord } from "../observability/recorder.js"
import type { Policy } from "../policy/Policy.js"
import type { RevocationService } from "../revocation/Revocation.js"
import { hasSucceeded, matchAtOnce } from "../support/immediate.js"
import { withoutStack } from "../util/withoutStack.js"
import { type ClaimsEnforcer, fitsDeclared } from "../verification/declaredClaims.js"
import { expiryOf } from "../verification/readClaims.js"
import type { TokenVerifierService } from "../verification/TokenVerifier.js"

/** How a token that was good can stop being so. */
export type LapseError = TokenExpired | TokenRevoked | RevocationUnavailable

/** What a decision consults. */
export interface DecisionServices extends TokenPlaces {
  readonly verifier: TokenVerifierService
  readonly required: ClaimsEnforcer
  readonly possession: PossessionCheck
  readonly revocation: RevocationService
  readonly allowedOrigins: ReadonlyArray<string>
  readonly policy: Policy | undefined
}

interface OfClaims {
  readonly services: DecisionServices
  readonly record: DecisionRecord
  readonly claims: Claims
}

interface OfToken<C = Call | undefined> extends OfClaims {
  readonly credential: Credential
  /** The call that the token came with. */
  readonly call: C
}

/** It refuses by failing. Where it has nothing to ask, it gives `undefined`. */
type Check<Facts, E> = (facts: Facts) => Effect.Effect<unknown, E> | undefined

// The one decision that every transport shares. Once the verifier has given the claims, these checks run from top to
// bottom, and the first refusal ends them. The caller records how the whole has ended.

const fitsRequiredClaims: Check<OfClaims, TokenInvalid> = ({ services, record, claims }) =>
  fitsDeclared(services.required, record.context, claims)

const isPossessed: Check<OfToken, AuthError> = ({ services, claims, credential, call }) =>
  services.possession(claims, credential, call)

const isNotRevoked: Check<OfClaims, LapseError> = ({ services: { revocation }, record, claims }) => {
  record.checkingRevocation(claims)
  return revocation.check.begin?.(claims, record) ?? revocation.check(claims) ?? noAnswer
}

/** After revocation: the token's entry may have lapsed with it while the store was being asked. */
const isNotExpired: Check<OfClaims, TokenExpired> = ({ record, claims }) => {
  record.stopTimer()
  const expired = expiryOf(claims, record.now())
  return expired && Effect.fail(expired)
}

/** A browser sends a cookie, and has a proxy add its header, whichever page asks. */
const isFromAllowedOrigin: Check<OfToken<Call>, AccessDenied> = ({
  services: { allowedOrigins },
  credential: { from },
  call: { method, headers }
}) => {
  if (from === "cookie" && !mayUseCookie(method, headers, allowedOrigins))
    return denyOrigin(
      "This request can't be authenticated by a cookie, because it does not show that it comes from an allowed origin"
    )
  if (from === "header" && !mayUseHeader(method, headers, allowedOrigins))
    return denyOrigin("This request comes from an origin that is not allowed")
  return undefined
}

const isPermitted: Check<OfToken<Call>, AccessDenied> = ({ services: { policy }, record, claims, call }) =>
  policy &&
  matchAtOnce(policy.objectionToCall(claims, call, record.now()), Effect.fail, (detail) =>
    detail === undefined ? Effect.void : Effect.fail(new AccessDenied({ detail }))
  )

const ofClaims: ReadonlyArray<Check<OfClaims, LapseError>> = [isNotRevoked, isNotExpired]
const ofToken: ReadonlyArray<Check<OfToken, AuthError>> = [fitsRequiredClaims, isPossessed, ...ofClaims]
const ofCall: ReadonlyArray<Check<OfToken<Call>, RequestError>> = [...ofToken, isFromAllowedOrigin, isPermitted]

/** Whether claims hold at this moment. */
export const checkClaims = (
  services: DecisionServices,
  claims: Claims,
  record: DecisionRecord
): Effect.Effect<Claims, LapseError> => inOrder(ofClaims, { services, record, claims }, 0)

export const checkToken = (
  services: DecisionServices,
  token: unknown,
  record: DecisionRecord
): Effect.Effect<Claims, AuthError> =>
  typeof token === "string" && token !== ""
    ? verifyThen(ofToken, services, { token, from: "bearer" }, undefined, record)
    : missing()

export const checkCall = (
  services: DecisionServices,
  call: Call,
  record: DecisionRecord
): Effect.Effect<Claims, RequestError> => {
  const credential = findCredential(call.headers, services)
  if (credential === undefined)
    return missing(services.cookie === undefined || call.transport === "grpc" ? {} : noCookie)
  if (credential instanceof TokenProblem) return Effect.fail(new TokenInvalid(credential))
  return verifyThen(ofCall, services, credential, call, record)
}

const verifyThen = <C, E>(
  checks: ReadonlyArray<Check<OfToken<C>, E>>,
  services: DecisionServices,
  credential: Credential,
  call: C,
  record: DecisionRecord
): Effect.Effect<Claims, E | AuthError> => {
  record.verifying()
  const { verifier } = services
  const verified = verifier.verify.begin?.(credential.token, record) ?? verifier.verify(credential.token)
  const check = (claims: Claims): Effect.Effect<Claims, E> =>
    inOrder(checks, { services, record, claims, credential, call }, 0)
  return hasSucceeded(verified) ? check(verified.value) : Effect.flatMap(verified, check)
}

const inOrder = <Facts extends OfClaims, E>(
  checks: ReadonlyArray<Check<Facts, E>>,
  facts: Facts,
  from: number
): Effect.Effect<Claims, E> => {
  for (let index = from; index < checks.length; index++) {
    const pending = (checks[index] as Check<Facts, E>)(facts)
    if (pending !== undefined && !hasSucceeded(pending))
      return Effect.flatMap(pending, () => inOrder(checks, facts, index + 1))
  }
  return Effect.succeed(facts.claims)
}

/** A store of the app's own that returns nothing has not said yes. */
const noAnswer = Effect.die(new TypeError("Revocation.check must return an Effect"))

const noCookie = {
  message:
    "Log in, or send a token in the header Authorization: Bearer <token>. No cookie came: a browser keeps one only on HTTPS or localhost, sends it to a sibling host only under cookie_domain, and to another origin only with credentials: 'include'"
}

const missing = (props: { readonly message?: string } = {}): Effect.Effect<never, TokenMissing> =>
  Effect.fail(withoutStack(() => new TokenMissing(props)))

const denyOrigin = (message: string): Effect.Effect<never, AccessDenied> =>
  Effect.fail(new AccessDenied({ message, detail: foreignOrigin }))
