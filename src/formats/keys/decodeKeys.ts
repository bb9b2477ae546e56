import { createSecretKey } from "node:crypto"
import {
  type Algorithm,
  asymmetricJwtAlgorithms,
  canonicalAlgorithm,
  hmacBytes,
  isHmac,
  keyTypeFor,
  keyTypeOf
} from "./algorithms.js"
import { fixedSizeKey, hmacSecrets } from "./bareKeys.js"
import { ed25519PrivateKey, ed25519PublicKey, openContainer, type ParsedKey } from "./containers.js"
import { type Key, type KeyNeed, KeyProblem } from "./Key.js"

const minimumRsaBytes = 256

const describe = ({ object, paserk }: ParsedKey): string => {
  if (paserk !== undefined) return `a ${paserk} key`
  return object.type === "secret" ? "a symmetric key" : `a ${object.type} ${keyTypeOf(object)} key`
}

const describeNeed = ({ algorithms, use }: KeyNeed): string => {
  const half = use === "verify" ? "public" : "private"
  if (algorithms === undefined)
    return `JWT needs a ${half} RSA, P-256, P-384, P-521 or Ed25519 key (or set algorithm to HS256, HS384 or HS512 for a shared secret)`
  const types = [...new Set(algorithms.map(keyTypeFor))].join(" or ")
  return `${algorithms.join(" or ")} needs a ${types === "symmetric" ? "" : `${half} `}${types} key`
}

const wrongKind = (found: ParsedKey, need: KeyNeed, hint = ""): KeyProblem =>
  new KeyProblem(`holds ${describe(found)}${hint}, but ${describeNeed(need)}`)

const adviceOnPrivate = ({ paserk }: ParsedKey, { algorithms }: KeyNeed): string => {
  const move = "name it in signing_key_path"
  if (algorithms?.includes("v4.local"))
    return ` (for a key pair, ${move}, with ${paserk === undefined ? 'format = "jwt"' : 'purpose = "public"'})`
  return ` (in the service that signs, ${move}; for the others, \`openssl pkey -pubout -in <file>\` gives the public half of a PEM key)`
}

const sizeProblem = (
  { object }: ParsedKey,
  algorithms: ReadonlyArray<Algorithm>,
  need: KeyNeed
): KeyProblem | undefined => {
  const bits = object.asymmetricKeyDetails?.modulusLength
  if (bits !== undefined && bits < minimumRsaBytes * 8) {
    return new KeyProblem(`holds a ${bits}-bit RSA key`, { expected: minimumRsaBytes, actual: Math.floor(bits / 8) })
  }
  const actual = object.symmetricKeySize
  if (actual === undefined) return undefined
  if (!algorithms.some(isHmac))
    return actual === 32 ? undefined : new KeyProblem("holds a key", { expected: 32, actual })
  const expected = Math.max(...algorithms.map(hmacBytes))
  if (actual >= expected || (need.allowWeak && actual > 0)) return undefined
  return new KeyProblem("holds an HMAC secret that is shorter than its hash (see allow_weak_key)", { expected, actual })
}

/** The key with the algorithms that it may serve, or why it can't meet the need. */
export const fit = (found: ParsedKey, need: KeyNeed): Key | KeyProblem => {
  const { object, kid, alg, paserk } = found
  if (object.type === "private" && (need.use === "verify" || need.algorithms?.includes("v4.local")))
    return wrongKind(found, need, adviceOnPrivate(found, need))
  if (object.type === "public" && need.use === "sign") return wrongKind(found, need)
  const type = keyTypeOf(object)
  const suited = (need.algorithms ?? asymmetricJwtAlgorithms).filter(
    (name) => keyTypeFor(name) === type && (paserk === undefined || name.startsWith("v4."))
  )
  if (suited.length === 0) return wrongKind(found, need)
  const named = suited.filter(
    (name) => alg === undefined || alg === name || canonicalAlgorithm(alg) === (name === "v4.public" ? "EdDSA" : name)
  )
  if (named.length === 0) return wrongKind(found, need, ' whose "alg" names another algorithm')
  // RFC 8725 §3.1: with no algorithm in the settings, a key has exactly one.
  const algorithms = need.algorithms === undefined ? named.slice(0, 1) : named
  return sizeProblem(found, algorithms, need) ?? { object, algorithms, kid }
}

const ed25519Signer = (bytes: Uint8Array, { encoding, use }: KeyNeed): ParsedKey => {
  let seed: Uint8Array
  try {
    seed = fixedSizeKey(bytes, encoding, 32)
  } catch {
    return { object: ed25519PrivateKey(fixedSizeKey(bytes, encoding, 64)) }
  }
  if (use === "either")
    throw new KeyProblem(
      "holds 32 bare bytes, which may be a public key or a private one; save it as PEM, JWK or PASERK, or give a seed to TokenIssuer.layerConfig as keyPath"
    )
  return { object: ed25519PrivateKey(seed) }
}

/** Bytes in no container mean whatever the configured algorithm takes. */
const bareKeys = (bytes: Uint8Array, need: KeyNeed): ReadonlyArray<ParsedKey> => {
  const { algorithms = [], encoding, use } = need
  if (algorithms.includes("v4.local")) return [{ object: createSecretKey(fixedSizeKey(bytes, encoding, 32)) }]
  if (algorithms.some(isHmac)) {
    const secrets = hmacSecrets(bytes, encoding).toSorted((a, b) => (use === "sign" ? 0 : a.length - b.length))
    return secrets.map((secret) => ({ object: createSecretKey(secret) }))
  }
  if (algorithms.some((name) => keyTypeFor(name) === "Ed25519")) {
    return [
      use === "verify" ? { object: ed25519PublicKey(fixedSizeKey(bytes, encoding, 32)) } : ed25519Signer(bytes, need)
    ]
  }
  throw new KeyProblem(`holds ${bytes.length} bytes that are no PEM, DER or JWK, but ${describeNeed(need)}`)
}

const isProblem = (entry: unknown): entry is KeyProblem => entry instanceof KeyProblem

/** The keys in a file or a variable. Throws `KeyProblem`. */
export const decodeKeys = (bytes: Uint8Array, need: KeyNeed): ReadonlyArray<Key> => {
  // No container is as short as 32 bytes, and a key that short may start with any bytes at all.
  const container = bytes.length === 32 ? undefined : openContainer(bytes)
  const entries = container?.entries ?? bareKeys(bytes, need)
  const fitted = entries.map((entry) => (isProblem(entry) ? entry : fit(entry, need)))
  const keys = fitted.filter((entry): entry is Key => !isProblem(entry))
  const problem = fitted.find(isProblem)
  if (keys.length > 0 && (problem === undefined || container?.isSet)) return keys
  throw problem ?? new KeyProblem("holds an empty key set")
}
