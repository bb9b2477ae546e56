import * as Effect from "effect/Effect"
import { own } from "../core/json.js"
import { unverifiedJwtPayload } from "../core/tokens/jwt.js"
import { type InvalidReason, Refusal } from "../core/tokens/Refusal.js"
import { type Envelope, openWithKeys } from "../core/tokens/TokenFormat.js"
import { Claims } from "../model/Claims.js"
import { KeysUnavailable } from "../model/errors.js"
import { verifyByAsking } from "./byIntrospection.js"
import type { SigningIssuer, TrustedIssuers } from "./issuers.js"
import { issuerProblem, readClaims } from "./readClaims.js"
import { type Failure, Verified } from "./Verified.js"

const withCurrentKeys = async (
  issuer: SigningIssuer,
  envelope: Envelope,
  now: () => number
): Promise<Verified | Failure> => {
  const keys = issuer.ring.keys(now())
  if (keys === undefined) return new KeysUnavailable()
  const signed = await openWithKeys(issuer.format, envelope, keys)
  if (signed instanceof Refusal) return signed
  const claims = readClaims(signed, issuer, now())
  if (!(claims instanceof Claims)) return claims
  // Any change to an issuer's keys makes a new array, and so voids all that the old keys verified.
  return new Verified(claims, issuer.settings.clockTolerance, {
    kind: "keys",
    hold: (time) => issuer.ring.keys(time) === keys
  })
}

const newerKeysMayHelp = (result: Verified | Failure): boolean =>
  result instanceof KeysUnavailable || (result instanceof Refusal && result.reason === "unknown-key")

const otherIssuer = new Refusal("issuer", 'its "iss" is none of the configured issuers')

// How far a token got before it failed, least first.
const stages: ReadonlyArray<InvalidReason | "other-issuer" | "KeysUnavailable" | "TokenExpired"> = [
  "malformed",
  "other-issuer",
  "algorithm",
  "unknown-key",
  "signature",
  "issuer",
  "KeysUnavailable",
  "audience",
  "claims",
  "not-yet-valid",
  "TokenExpired"
]

const stageOf = (failure: Failure): number =>
  stages.indexOf(failure === otherIssuer ? "other-issuer" : failure instanceof Refusal ? failure.reason : failure._tag)

/**
 * Verifies a token in full. Each issuer judges it with its own keys and rules alone, and if all refuse, the one that
 * got furthest says why.
 */
export const verifyInFull = async (
  token: string,
  { signing, answering }: TrustedIssuers,
  wasActive: boolean,
  now: () => number
): Promise<Verified | Failure> => {
  const failures: Array<Failure> = []
  const worthRefreshing: Array<readonly [SigningIssuer, Envelope]> = []
  // An unverified `iss` only spares work: no provider is asked about, or waited for on, another's token.
  const unverified = signing.length + answering.length > 1 ? unverifiedJwtPayload(token) : undefined

  for (const issuer of signing) {
    const isOthers =
      issuer.settings.format === "jwt" &&
      unverified !== undefined &&
      issuerProblem(own(unverified, "iss"), issuer.settings, issuer.others)
    const envelope = isOthers ? otherIssuer : issuer.format.read(token)
    if (envelope instanceof Refusal) {
      failures.push(envelope)
      continue
    }
    const result = await withCurrentKeys(issuer, envelope, now)
    if (result instanceof Verified) return result
    if (newerKeysMayHelp(result)) worthRefreshing.push([issuer, envelope])
    else failures.push(result)
  }

  for (const [issuer, envelope] of worthRefreshing) {
    await Effect.runPromise(issuer.ring.refresh)
    const result = await withCurrentKeys(issuer, envelope, now)
    if (result instanceof Verified) return result
    failures.push(result)
  }

  for (const issuer of answering) {
    const result = await verifyByAsking(token, issuer, wasActive, now)
    if (result instanceof Verified) return result
    failures.push(result)
  }

  return failures.reduce((furthest, failure) => (stageOf(failure) > stageOf(furthest) ? failure : furthest))
}
