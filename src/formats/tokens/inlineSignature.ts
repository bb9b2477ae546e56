import { Buffer } from "node:buffer"
import crypto, { type KeyObject, type VerifyKeyObjectInput } from "node:crypto"
import { runtime } from "../../util/runtime.js"
import { type Algorithm, isHmac, keyTypeFor, keyTypeOf } from "../keys/algorithms.js"
import { es256AsDer } from "./ecdsaDer.js"

// WebCrypto sends each check through the thread pool, which costs several times more than a cheap check itself.

/** Whether `signature`, in base64url, is that of the ASCII text `signed`. */
export type SignatureCheck = (signed: string, signature: string) => boolean

/** Its time depends on the lengths alone. Text is compared as it is, so a signature has one spelling. */
const isSameText = (expected: string, given: string): boolean => {
  let difference = expected.length ^ given.length
  for (let index = 0; index < expected.length; index++)
    difference |= expected.charCodeAt(index) ^ given.charCodeAt(index)
  return difference === 0
}

/** RFC 2104, on two one-shot hashes. `createHmac` takes twice as long, and leaves a native object to be collected. */
const hmacCheck = (key: KeyObject, hash: string): SignatureCheck => {
  const blockBytes = hash === "sha256" ? 64 : 128
  const secret = key.export()
  const block = Buffer.concat([secret.length > blockBytes ? crypto.hash(hash, secret, "buffer") : secret], blockBytes)
  const padded = (pad: number, room: number): Buffer =>
    Buffer.concat([block.map((byte) => byte ^ pad)], blockBytes + room)
  const outer = padded(0x5c, crypto.hash(hash, "", "buffer").length)
  let inner = padded(0x36, 0)
  return (signed, signature) => {
    if (inner.length < blockBytes + signed.length) inner = padded(0x36, signed.length)
    const length = blockBytes + inner.write(signed, blockBytes, "latin1")
    outer.write(crypto.hash(hash, inner.subarray(0, length), "binary"), blockBytes, "latin1")
    return isSameText(crypto.hash(hash, outer, "base64url"), signature)
  }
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

/** RFC 7518 §3.5. */
const optionsFor = (key: KeyObject, algorithm: Algorithm): KeyObject | VerifyKeyObjectInput =>
  algorithm.startsWith("PS")
    ? { key, padding: crypto.constants.RSA_PKCS1_PSS_PADDING, saltLength: crypto.constants.RSA_PSS_SALTLEN_DIGEST }
    : key

/** A check that runs on the spot, or `undefined` where it is left to jose. Other runtimes only imitate `node:crypto`. */
export const inlineCheck = (key: KeyObject, algorithm: Algorithm): SignatureCheck | undefined => {
  if (runtime() !== "node" || keyTypeOf(key) !== keyTypeFor(algorithm)) return undefined
  const hash = algorithm === "EdDSA" ? null : `sha${algorithm.slice(2)}`
  if (hash !== null && isHmac(algorithm)) return hmacCheck(key, hash)
  if (!isCheap(key, algorithm)) return undefined
  const options = optionsFor(key, algorithm)
  return (signed, signature) => {
    const raw = Buffer.from(signature, "base64url")
    const bytes = algorithm === "ES256" ? es256AsDer(raw) : raw
    if (bytes === undefined) return false
    try {
      // `verify` makes a job object and copies its input, but Ed25519 has no other call.
      return hash === null
        ? crypto.verify(null, Buffer.from(signed, "latin1"), options, bytes)
        : crypto.createVerify(hash).update(signed, "latin1").verify(options, bytes)
    } catch {
      return false
    }
  }
}
