import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { own } from "../core/json.js"
import type { Key } from "../core/keys/Key.js"
import { unverifiedJwtPayload } from "../core/tokens/jwt.js"
import { type InvalidReason, Refusal } from "../core/tokens/Refusal.js"
import { type Envelope, openWithKeys, type TokenFormat } from "../core/tokens/TokenFormat.js"
import { millisOf } from "../effect/runtime.js"
import type { KeyLoaderService } from "../keys/KeyLoader.js"
import type { KeyRing } from "../keys/KeyRing.js"
import { localKeyRing } from "../keys/localKeyRing.js"
import { remoteKeyRing } from "../keys/remoteKeyRing.js"
import { Claims } from "../model/Claims.js"
import { KeysUnavailable, type StartupError, type TokenExpired } from "../model/errors.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"
import { issuerProblem, readClaims, startOf } from "./readClaims.js"
import { tokenFormatOf } from "./tokenFormat.js"

/** An issuer whose tokens this service takes. */
export interface TrustedIssuer {
  readonly settings: IssuerSettings
  readonly format: TokenFormat
  readonly ring: KeyRing
  /** The names of the other configured issuers. */
  readonly others: ReadonlyArray<string>
}

/** Claims, and the keys that were in force when they were verified. */
export class Verified {
  // The token's times again, so that a cache hit reads this one object and not four that lie far apart in memory.
  readonly from: number
  readonly until: number

  constructor(
    readonly claims: Claims,
    readonly issuer: TrustedIssuer,
    readonly keys: ReadonlyArray<Key>
  ) {
    this.from = startOf(claims, issuer.settings.clockTolerance)
    this.until = millisOf(claims.exp)
  }
}

export type Failure = Refusal | TokenExpired | KeysUnavailable

export const loadIssuers = (
  loader: KeyLoaderService,
  all: ReadonlyArray<IssuerSettings>
): Effect.Effect<ReadonlyArray<TrustedIssuer>, StartupError, Scope.Scope> =>
  Effect.forEach(
    all,
    (settings) =>
      Effect.all({
        settings: Effect.succeed(settings),
        ring: loader.isRemote?.(settings) ? remoteKeyRing(loader, settings) : localKeyRing(loader, settings, "verify"),
        format: tokenFormatOf(settings),
        others: Effect.succeed(all.flatMap((other) => (other === settings ? [] : (other.issuer ?? []))))
      }),
    { concurrency: "unbounded" }
  )

const withCurrentKeys = async (
  issuer: TrustedIssuer,
  envelope: Envelope,
  now: () => number
): Promise<Verified | Failure> => {
  const keys = issuer.ring.keys(now())
  if (keys === undefined) return new KeysUnavailable()
  const signed = await openWithKeys(issuer.format, envelope, keys)
  if (signed instanceof Refusal) return signed
  const claims = readClaims(signed, issuer, now())
  return claims instanceof Claims ? new Verified(claims, issuer, keys) : claims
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
  issuers: ReadonlyArray<TrustedIssuer>,
  now: () => number
): Promise<Verified | Failure> => {
  const failures: Array<Failure> = []
  const worthRefreshing: Array<readonly [TrustedIssuer, Envelope]> = []
  // An unverified `iss` only spares work: no provider is asked about, or waited for on, another's token.
  const unverified = issuers.length > 1 ? unverifiedJwtPayload(token) : undefined

  for (const issuer of issuers) {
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

  return failures.reduce((furthest, failure) => (stageOf(failure) > stageOf(furthest) ? failure : furthest))
}
