import { Buffer } from "node:buffer"
import { createHash } from "node:crypto"
import { CompactSign, compactVerify, decodeJwt, decodeProtectedHeader, errors, importJWK, type JWK } from "jose"
import { BoundedCache } from "../../util/BoundedCache.js"
import { flatCopy } from "../../util/flatCopy.js"
import type { JsonObject } from "../../util/json.js"
import { type Algorithm, asymmetricJwtAlgorithms, canonicalAlgorithm, isHmac } from "../keys/algorithms.js"
import type { Key } from "../keys/Key.js"
import { inlineCheck } from "./inlineSignature.js"
import {
  badSignature,
  type Envelope,
  isPadded,
  type OpenResult,
  padded,
  perKey,
  type TokenFormat
} from "./TokenFormat.js"
import { TokenProblem } from "./TokenProblem.js"

const importKey = async ({ object }: Key, algorithm: Algorithm): Promise<CryptoKey> => {
  if (!isHmac(algorithm)) return (await importJWK(object.export({ format: "jwk" }) as JWK, algorithm)) as CryptoKey
  const parameters = { name: "HMAC", hash: `SHA-${algorithm.slice(2)}` }
  return crypto.subtle.importKey("raw", new Uint8Array(object.export()), parameters, false, ["sign", "verify"])
}

const importedKeys = perKey(() => new Map<Algorithm, Promise<CryptoKey>>())

/** Imported once: jose would import a secret again for every token. */
const cryptoKey = (key: Key, algorithm: Algorithm): Promise<CryptoKey> => {
  const imported = importedKeys(key)
  const promise = imported.get(algorithm) ?? importKey(key, algorithm)
  imported.set(algorithm, promise)
  return promise
}

/** RFC 7638. A secret gets none, because its line break may or may not be part of it. */
const thumbprint = perKey(({ object }) => {
  if (object.type === "secret") return undefined
  const members = JSON.stringify(object.export({ format: "jwk" }), ["crv", "e", "kty", "n", "x", "y"])
  return createHash("sha256").update(members).digest("base64url")
})

const compactForm = /^[\w-]+\.[\w-]+\.[\w-]*$/
const notJwt = new TokenProblem("malformed", "it is not a JWT: three base64url parts, the first a JSON object")

/** Of a JWS in compact form, with nothing verified. */
export const headerOf = (token: string): JsonObject | undefined => {
  try {
    return compactForm.test(token) ? decodeProtectedHeader(token) : undefined
  } catch {
    return undefined
  }
}

/** The last base64url character has spare bits that decoders ignore. One signature should have one spelling. */
const isCanonical = (signature: string): boolean => {
  const spare = signature.length % 4
  return spare === 0 || (spare !== 1 && (spare === 2 ? "AQgw" : "AEIMQUYcgkosw048").includes(signature.slice(-1)))
}

const withJose = async (token: string, key: Key, algorithm: Algorithm): Promise<Uint8Array | TokenProblem> => {
  try {
    return (await compactVerify(token, await cryptoKey(key, algorithm))).payload
  } catch (error) {
    return error instanceof errors.JWSInvalid ? notJwt : badSignature
  }
}

/** `Buffer` would drop a character that is left over, where jose refuses it. */
const decodePayload = (payload: string): Uint8Array | TokenProblem =>
  payload.length % 4 === 1 ? notJwt : Buffer.from(payload, "base64url")

/** Gives the payload of a JWS in compact form, if this key vouches for it. */
export const jwsOpener = (checkFor = inlineCheck): ((token: string, key: Key, algorithm: Algorithm) => OpenResult) => {
  const checksOf = perKey(({ object, algorithms }) => new Map(algorithms.map((name) => [name, checkFor(object, name)])))
  return (token, key, algorithm) => {
    // `lastIndexOf` reads a character at a time, and an RSA signature is long.
    const firstDot = token.indexOf(".")
    const secondDot = token.indexOf(".", firstDot + 1)
    const signature = token.slice(secondDot + 1)
    if (!isCanonical(signature)) return badSignature
    const check = checksOf(key).get(algorithm)
    if (check === undefined) return withJose(token, key, algorithm)
    return check(token.slice(0, secondDot), signature)
      ? decodePayload(token.slice(firstDot + 1, secondDot))
      : badSignature
  }
}

const lastSecondOf9999 = 253_402_300_799
const largestTime = 8.64e12

const readTime: TokenFormat["readTime"] = (claim, name) => {
  const refuse = (found: string): TokenProblem =>
    new TokenProblem("claims", `its "${name}" is ${found}, and not a number of seconds since 1970 (RFC 7519 §2)`)
  if (typeof claim !== "number") return refuse(typeof claim === "string" ? "a string" : "of another type")
  if (Math.abs(claim) > largestTime) return refuse("too large")
  if (claim <= lastSecondOf9999) return Math.floor(claim * 1000)
  // As seconds it would never expire. Only for `exp` is the other reading the stricter one.
  return name === "exp"
    ? Math.floor(claim)
    : new TokenProblem("not-yet-valid", `its "${name}" is in milliseconds, and not in seconds`)
}

/** The payload of a JWT, with nothing verified. */
export const unverifiedJwtPayload = (token: string): JsonObject | undefined => {
  try {
    return decodeJwt(token)
  } catch {
    return undefined
  }
}

/** RFC 7515 §4.1.9: a media type, in any letter case, whose "application/" may be left out. */
const typeName = (typ: string): string => typ.toLowerCase().replace(/^application\//, "")

const acceptsType = (types: ReadonlyArray<string>, typ: unknown): boolean =>
  typ === undefined
    ? types.includes("")
    : typeof typ === "string" &&
      typeName(typ) !== "" &&
      types.some((type) => type === typ || typeName(type) === typeName(typ))

type Header = Pick<Envelope, "algorithm" | "kid">

const readHeader = (
  token: string,
  algorithms: ReadonlyArray<Algorithm>,
  types: ReadonlyArray<string>
): Header | TokenProblem => {
  const header = headerOf(token)
  if (header === undefined) return notJwt
  const { alg, kid, typ, crit } = header
  // RFC 8725 §3.1: the settings choose the algorithm. `jwk`, `jku` and `x5u` are never read.
  const algorithm = algorithms.find((name) => name === canonicalAlgorithm(alg))
  if (algorithm === undefined) return new TokenProblem("algorithm", `its "alg" is not one of ${algorithms.join(", ")}`)
  // RFC 8725 §3.11: a logout token or a DPoP proof from the same key is no access token.
  if (!acceptsType(types, typ))
    return new TokenProblem("malformed", `its "typ" is none of ${JSON.stringify(types)}; see the typ setting`)
  if (crit !== undefined) return new TokenProblem("malformed", 'its "crit" asks for extensions (RFC 7515 §4.1.11)')
  if (kid !== undefined && typeof kid !== "string") return new TokenProblem("malformed", 'its "kid" is not a string')
  return { algorithm, kid }
}

/** An issuer writes the same header on every token of a key, so the verdicts on the latest headers are kept. */
const jwtReader = (
  algorithms: ReadonlyArray<Algorithm>,
  types: ReadonlyArray<string>,
  checkFor: typeof inlineCheck
): TokenFormat["read"] => {
  const headers = new BoundedCache<string, Header | TokenProblem>(64, 65_536, (text) => text.length)
  const open = jwsOpener(checkFor)
  return (token) => {
    if (!compactForm.test(token)) return isPadded(token) ? padded : notJwt
    const text = token.slice(0, token.indexOf("."))
    let header = headers.get(text)
    if (header === undefined) {
      header = readHeader(token, algorithms, types)
      headers.set(flatCopy(text), header)
    }
    if (header instanceof TokenProblem) return header
    const { algorithm, kid } = header
    return { algorithm, kid, open: (key) => open(token, key, algorithm) }
  }
}

/**
 * JWT for these algorithms; for `undefined`, for whichever asymmetric one each key has.
 * `types` are the accepted values of `typ`, where "" is none at all.
 */
export const jwtFormat = (
  algorithms: ReadonlyArray<Algorithm> = asymmetricJwtAlgorithms,
  types: ReadonlyArray<string> = ["JWT", "at+jwt", ""],
  checkFor = inlineCheck
): TokenFormat => ({
  read: jwtReader(algorithms, types, checkFor),
  seal: async (payload, key, kid) => {
    const alg = key.algorithms[0] as Algorithm
    return new CompactSign(Buffer.from(JSON.stringify(payload)))
      .setProtectedHeader({ alg, ...(types[0] && { typ: types[0] }), ...(kid !== undefined && { kid }) })
      .sign(await cryptoKey(key, alg))
  },
  derivedId: thumbprint,
  readTime,
  writeTime: (millis) => Math.floor(millis / 1000)
})
