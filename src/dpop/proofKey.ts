import { createPublicKey } from "node:crypto"
import { calculateJwkThumbprint, importJWK, type JWK } from "jose"
import type { Algorithm } from "../formats/keys/algorithms.js"
import type { Key } from "../formats/keys/Key.js"
import { BoundedCache } from "../util/BoundedCache.js"
import { isObject } from "../util/json.js"

export interface ProofKey {
  readonly key: Key
  /** RFC 7638, with SHA-256. */
  readonly thumbprint: string
}

const privateMembers = ["d", "p", "q", "dp", "dq", "qi", "oth", "k", "priv"]
const publicMembers = ["kty", "crv", "x", "y", "n", "e"]

// In base64url characters: 4096 bits, and an exponent of 32. The client chooses what checking its signature costs.
const [longestModulus, longestExponent] = [684, 6]

/** Reads a proof's `jwk`. A string in return says what is wrong. A client uses one key for many proofs, so keys are kept. */
export const proofKeyReader = (): ((jwk: unknown, algorithm: Algorithm) => Promise<ProofKey | string>) => {
  const known = new BoundedCache<string, ProofKey>(10_000, 4_000_000, (name) => name.length)
  return async (jwk, algorithm) => {
    if (!isObject(jwk)) return 'has no "jwk"'
    if (privateMembers.some((name) => name in jwk)) return 'has a private key as its "jwk"'
    if (
      (typeof jwk.n === "string" && jwk.n.length > longestModulus) ||
      (typeof jwk.e === "string" && jwk.e.length > longestExponent)
    )
      return "has an RSA key of more than 4096 bits, or with a large exponent"
    const members = JSON.stringify(jwk, publicMembers)
    const name = `${algorithm} ${members}`
    const held = known.get(name)
    if (held !== undefined) return held
    try {
      const bare: JWK = JSON.parse(members)
      // jose refuses a key that does not suit the algorithm.
      await importJWK(bare, algorithm)
      const key = {
        object: createPublicKey({ key: { ...bare }, format: "jwk" }),
        algorithms: [algorithm],
        kid: undefined
      }
      const found = { key, thumbprint: await calculateJwkThumbprint(bare) }
      known.set(name, found)
      return found
    } catch {
      return 'has a "jwk" that is no public key for its "alg"'
    }
  }
}
