import * as Effect from "effect/Effect"
import { unverifiedJwtPayload } from "../formats/tokens/jwt.js"
import { type Envelope, openWithKeys } from "../formats/tokens/TokenFormat.js"
import { type InvalidReason, TokenProblem } from "../formats/tokens/TokenProblem.js"
import { Claims } from "../model/Claims.js"
import { KeysUnavailable } from "../model/errors.js"
import { andThen, type Eager, firstOf } from "../util/eager.js"
import { own } from "../util/json.js"
import { verifyByAsking } from "./introspection/byIntrospection.js"
import type { SigningIssuer, TrustedIssuers } from "./issuers.js"
import { issuerProblem, readClaims } from "./readClaims.js"
import { slashHint } from "./slashHint.js"
import { Verified, type VerifyFailure } from "./Verified.js"

const withCurrentKeys = (
  token: string,
  issuer: SigningIssuer,
  envelope: Envelope,
  now: () => number
): Eager<Verified | VerifyFailure> => {
  const keys = issuer.ring.keys(now())
  if (keys === undefined) return new KeysUnavailable()
  return andThen(openWithKeys(issuer.format, envelope, keys), (signed) => {
    const claims = signed instanceof TokenProblem ? signed : readClaims(signed, issuer, now())
    return claims instanceof Claims
      ? new Verified(token, claims, issuer.settings.clockTolerance, issuer.groundsOf(keys))
      : claims
  })
}

const newerKeysMayHelp = (result: Verified | VerifyFailure): boolean =>
  result instanceof KeysUnavailable || (result instanceof TokenProblem && result.reason === "unknown-key")

const otherIssuer = new TokenProblem("issuer", 'its "iss" is none of the configured issuers')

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

const stageOf = (failure: VerifyFailure): number =>
  stages.indexOf(
    failure === otherIssuer ? "other-issuer" : failure instanceof TokenProblem ? failure.reason : failure._tag
  )

/**
 * Verifies a token in full. Each issuer judges it with its own keys and rules alone, and if all refuse, the one that
 * got furthest says why.
 */
export const verifyInFull = (
  token: string,
  { signing, answering }: TrustedIssuers,
  wasActive: boolean,
  now: () => number
): Eager<Verified | VerifyFailure> => {
  const failures: Array<VerifyFailure> = []
  /** What takes a request to a provider comes after all that does not. */
  const later: Array<() => Promise<Verified | VerifyFailure>> = []
  // An unverified `iss` only spares work: no provider is asked about, or waited for on, another's token.
  const unverified = signing.length + answering.length > 1 ? unverifiedJwtPayload(token) : undefined

  const unlessFailure = (result: Verified | VerifyFailure): Verified | undefined => {
    if (result instanceof Verified) return result
    failures.push(result)
    return undefined
  }

  const tryIssuer = (issuer: SigningIssuer): Eager<Verified | undefined> => {
    const isOthers =
      issuer.settings.format === "jwt" &&
      unverified !== undefined &&
      issuerProblem(own(unverified, "iss"), issuer.settings, issuer.others)
    const envelope = isOthers ? otherIssuer : issuer.format.read(token)
    if (envelope instanceof TokenProblem) return unlessFailure(envelope)
    return andThen(withCurrentKeys(token, issuer, envelope, now), (result) => {
      if (!newerKeysMayHelp(result)) return unlessFailure(result)
      later.push(() => Effect.runPromise(issuer.ring.refresh).then(() => withCurrentKeys(token, issuer, envelope, now)))
      return undefined
    })
  }

  const furthestFailure = (): VerifyFailure => {
    const found = failures.reduce((furthest, failure) => (stageOf(failure) > stageOf(furthest) ? failure : furthest))
    if (found !== otherIssuer) return found
    const names = [...signing, ...answering].map(({ settings }) => settings.issuer)
    return new TokenProblem("issuer", otherIssuer.detail + slashHint([unverified?.iss], names, "issuer"))
  }

  const tryProviders = (): Eager<Verified | VerifyFailure> => {
    for (const issuer of answering) later.push(() => verifyByAsking(token, issuer, wasActive, now))
    return andThen(
      firstOf(later, (ask) => ask().then(unlessFailure)),
      (found) => found ?? furthestFailure()
    )
  }

  return andThen(firstOf(signing, tryIssuer), (found) => found ?? tryProviders())
}
