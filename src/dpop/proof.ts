import { createHash } from "node:crypto"
import { type Algorithm, asymmetricJwtAlgorithms, canonicalAlgorithm } from "../formats/keys/algorithms.js"
import { headerOf, jwsOpener } from "../formats/tokens/jwt.js"
import { TokenProblem } from "../formats/tokens/TokenProblem.js"
import { proofAlgorithms } from "../http/challenge.js"
import type { Call } from "../model/Call.js"
import { type JsonObject, parseObject } from "../util/json.js"
import type { ProofKey } from "./proofKey.js"
import { htuProblem } from "./targetUri.js"

// The checks of RFC 9449 §4.3 that need no store, by their numbers there. Each problem completes "its DPoP proof".

export interface Proof {
  readonly thumbprint: string
  readonly jti: string
  /** Epoch milliseconds. */
  readonly issuedAt: number
  /** The same, where the proof has an `exp` or `nbf` of its own. */
  readonly expiresAt: number | undefined
  readonly notBefore: number | undefined
  readonly nonce: unknown
}

export interface ProofTarget {
  readonly call: Call
  readonly publicUrl: string
  readonly token: string
}

const maxProofBytes = 8192
const maxIdLength = 256

/** How far a proof's time may be from ours, either way. */
export const windowMillis = 60_000

export const sha256 = (text: string): string => createHash("sha256").update(text).digest("base64url")

const open = jwsOpener()

const isOptionalTime = (claim: unknown): boolean => claim == null || typeof claim === "number"

const millisIn = (claim: unknown): number | undefined => (typeof claim === "number" ? claim * 1000 : undefined)

const claimsIn = (
  payload: JsonObject | undefined,
  thumbprint: string,
  { call, publicUrl, token }: ProofTarget
): Proof | string => {
  const { jti, htm, htu, iat, exp, nbf, ath, nonce } = payload ?? {}
  const hasId = typeof jti === "string" && jti !== "" && jti.length <= maxIdLength
  if (!hasId || typeof htu !== "string" || typeof iat !== "number")
    return 'lacks "jti", "htu" or "iat", or has one of the wrong type or size' // 3
  if (![exp, nbf].every(isOptionalTime)) return 'has an "exp" or "nbf" that is no number'
  if (htm !== call.method) return 'has an "htm" that is not this request\'s method' // 8
  const elsewhere = htuProblem(htu, publicUrl, call.target) // 9
  if (elsewhere !== undefined) return elsewhere
  if (ath !== sha256(token)) return 'has no "ath", or that of another token' // 12
  return { thumbprint, jti, issuedAt: iat * 1000, expiresAt: millisIn(exp), notBefore: millisIn(nbf), nonce }
}

export const readProof = async (
  expected: ProofTarget,
  readKey: (jwk: unknown, algorithm: Algorithm) => Promise<ProofKey | string>
): Promise<Proof | string> => {
  const proof = expected.call.headers.dpop
  if (!proof) return "is missing: no DPoP header came, or a proxy dropped it"
  if (proof.length > maxProofBytes) return `is longer than ${maxProofBytes} bytes`
  // Servers join repeated headers with commas.
  if (proof.includes(",")) return "came more than once" // 1
  const header = headerOf(proof)
  if (header === undefined || header.crit !== undefined) return "is not a plain JWT" // 2
  if (header.typ !== "dpop+jwt") return 'has a "typ" other than dpop+jwt' // 4
  const algorithm = asymmetricJwtAlgorithms.find((name) => name === canonicalAlgorithm(header.alg))
  if (algorithm === undefined) return `has an "alg" that is not one of ${proofAlgorithms.join(", ")}` // 5
  const found = await readKey(header.jwk, algorithm) // 7
  if (typeof found === "string") return found
  const signed = await open(proof, found.key, algorithm) // 6
  if (signed instanceof TokenProblem)
    return 'has a signature that its "jwk" does not verify, or an RSA key of under 2048 bits'
  return claimsIn(parseObject(signed), found.thumbprint, expected)
}

/** The limits that a proof sets itself (RFC 7519 §4.1.4, §4.1.5), which no nonce lifts. */
export const lifetimeProblem = ({ issuedAt, expiresAt, notBefore }: Proof, now: number): string | undefined => {
  if (expiresAt !== undefined && now >= expiresAt)
    return 'has an "exp" that has passed; it is an old one, or the client\'s clock is behind'
  // A client whose clock is ahead writes that time into both claims.
  return notBefore !== undefined && notBefore > Math.max(now, issuedAt) + windowMillis
    ? 'has an "nbf" that is still to come'
    : undefined
}

/** Check 11. */
export const clockProblem = ({ issuedAt }: Proof, now: number): string | undefined =>
  Math.abs(now - issuedAt) <= windowMillis
    ? undefined
    : `has an "iat" more than ${windowMillis / 1000} s ${issuedAt < now ? "behind" : "ahead of"} this server's clock; one of the two clocks is wrong, or the proof was not made for this request`
