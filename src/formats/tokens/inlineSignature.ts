import { Buffer } from "node:buffer"
import crypto, { type KeyObject, type VerifyKeyObjectInput } from "node:crypto"
import { jsRuntime } from "../../util/jsRuntime.js"
import { type Algorithm, isHmac, keyTypeFor, keyTypeOf } from "../keys/algorithms.js"

// WebCrypto sends each check through the thread pool, which costs several times more than a cheap check itself.

/** Whether `signature`, in base64url, is that of the ASCII text `signed`. */
export type SignatureCheck = (signed: string, signature: string) => boolean

/** The texts are compared, so that a signature has one spelling. */
const hmacCheck =
  (key: KeyObject, hash: string): SignatureCheck =>
  (signed, signature) => {
    const expected = Buffer.from(crypto.createHmac(hash, key).update(signed).digest("base64url"))
    const given = Buffer.from(signature)
    return given.length === expected.length && crypto.timingSafeEqual(given, expected)
  }

/** The rest take from half a millisecond up, and would stall the event loop. */
const isCheap = ({ asymmetricKeyDetails: details }: KeyObject, algorithm: Algorithm): boolean => {
  const { modulusLength = 0, publicExponent = 0n } = details ?? {}
  return (
    algorithm === "ES256" ||
    algorithm === "EdDSA" ||
    (modulusLength >= 2048 && modulusLength <= 4096 && publicExponent <= 65_537n)
  )
}

const optionsFor = (key: KeyObject, algorithm: Algorithm): VerifyKeyObjectInput => {
  // RFC 7518 §3.4: R and then S, and not DER.
  if (algorithm.startsWith("ES")) return { key, dsaEncoding: "ieee-p1363" }
  // RFC 7518 §3.5.
  if (algorithm.startsWith("PS"))
    return { key, padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: crypto.constants.RSA_PSS_SALTLEN_DIGEST }
  return { key }
}

/** A check that runs on the spot, or `undefined` where it is left to jose. Other runtimes only imitate `node:crypto`. */
export const inlineCheck = (key: KeyObject, algorithm: Algorithm): SignatureCheck | undefined => {
  if (jsRuntime() !== "node" || keyTypeOf(key) !== keyTypeFor(algorithm)) return undefined
  const hash = algorithm === "EdDSA" ? null : `sha${algorithm.slice(2)}`
  if (hash !== null && isHmac(algorithm)) return hmacCheck(key, hash)
  if (!isCheap(key, algorithm)) return undefined
  const options = optionsFor(key, algorithm)
  return (signed, signature) => {
    const bytes = Buffer.from(signature, "base64url")
    try {
      // `verify` makes a job object and copies its input, but Ed25519 has no other call.
      return hash === null
        ? crypto.verify(null, Buffer.from(signed), options, bytes)
        : crypto.createVerify(hash).update(signed).verify(options, bytes)
    } catch {
      return false
    }
  }
}
