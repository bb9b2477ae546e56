import type { KeyObject } from "node:crypto"

export const jwtAlgorithms = [
  "RS256",
  "RS384",
  "RS512",
  "PS256",
  "PS384",
  "PS512",
  "ES256",
  "ES384",
  "ES512",
  "HS256",
  "HS384",
  "HS512",
  "EdDSA"
] as const

export type JwtAlgorithm = (typeof jwtAlgorithms)[number]

/** What a key is used with: a JWT algorithm or a PASETO version and purpose. */
export type Algorithm = JwtAlgorithm | "v4.local" | "v4.public"

/** RFC 9864 gives EdDSA on this curve a second name. */
export const canonicalAlgorithm = (name: unknown): unknown => (name === "Ed25519" ? "EdDSA" : name)

export const isHmac = (algorithm: Algorithm): boolean => algorithm.startsWith("HS")

/** RFC 7518 §3.2: a secret is at least as long as the hash. */
export const hmacBytes = (algorithm: Algorithm): number => Number(algorithm.slice(2)) / 8

const curves: Readonly<Record<string, string>> = { prime256v1: "P-256", secp384r1: "P-384", secp521r1: "P-521" }

/** `RSA`, `P-256`, `Ed25519` and so on. */
export const keyTypeOf = ({ asymmetricKeyType: type, asymmetricKeyDetails: details }: KeyObject): string => {
  if (type === "ec") return curves[details?.namedCurve ?? ""] ?? `EC ${details?.namedCurve}`
  return type === "ed25519" ? "Ed25519" : (type?.toUpperCase() ?? "symmetric")
}

/** The type of key that an algorithm takes, in the terms of `keyTypeOf`. */
export const keyTypeFor = (algorithm: Algorithm): string => {
  if (algorithm === "EdDSA" || algorithm === "v4.public") return "Ed25519"
  if (algorithm.startsWith("ES")) return algorithm === "ES512" ? "P-521" : `P-${algorithm.slice(2)}`
  return /^[RP]S/.test(algorithm) ? "RSA" : "symmetric"
}

export const asymmetricJwtAlgorithms: ReadonlyArray<JwtAlgorithm> = jwtAlgorithms.filter((name) => !isHmac(name))
