import { type JsonObject, parseObject } from "../../util/json.js"
import { keyTypeOf } from "./algorithms.js"
import { type Container, openContainer, type ParsedKey } from "./containers.js"
import { fit } from "./decodeKeys.js"
import { type Key, type KeyNeed, KeyProblem, verifyingHalf } from "./Key.js"

/** The entries of a provider's set. Throws `KeyProblem` for any other document. */
export const openPublishedSet = (bytes: Uint8Array): Container["entries"] => {
  const container = openContainer(bytes)
  if (container?.isSet) return container.entries
  throw new KeyProblem(
    typeof parseObject(bytes)?.jwks_uri === "string"
      ? 'is not a JWK set but a discovery document; set jwks_url to the "jwks_uri" in it'
      : 'is not a JWK set (JSON with a "keys" array) or a map of key ids to PEM certificates'
  )
}

/** The key, or why it is passed over. Nobody here can mend a provider's key, so the advice for key files won't do. */
const judge = (entry: ParsedKey | KeyProblem, need: KeyNeed): Key | string => {
  if (entry instanceof KeyProblem) return entry.message
  if (entry.object.type !== "public") return `holds a ${entry.object.type} key, with which anyone could now sign`
  if (need.needsMark && entry.alg !== "v4.public")
    return 'holds a key whose "alg" is not "v4.public" (for JWTs, remove purpose)'
  const key = fit(entry, need)
  if (!(key instanceof KeyProblem)) return key
  if (entry.alg === "v4.public" && !need.needsMark)
    return 'holds a key for PASETO (to accept it, set purpose = "public")'
  const alone = fit(entry, { ...need, algorithms: undefined })
  if (!(alone instanceof KeyProblem))
    return `holds a key for ${alone.algorithms[0]} (to accept it, add that to algorithm)`
  if (alone.size !== undefined) return `${alone.message}, and the least is ${alone.size.expected * 8} bits`
  return `holds a public ${keyTypeOf(entry.object)} key whose type or "alg" suits no supported signature`
}

/** The usable keys of a provider's set (RFC 7517 §5). A published secret is no secret, so it never counts. */
export const decodePublishedKeys = (bytes: Uint8Array, need: KeyNeed): ReadonlyArray<Key> =>
  openPublishedSet(bytes)
    .map((entry) => judge(entry, need))
    .filter((key) => typeof key !== "string")

/** Completes a sentence about a set that gave no keys. */
export const whyNoKeys = (bytes: Uint8Array, need: KeyNeed): string => {
  const reasons = new Set(openPublishedSet(bytes).map((entry) => judge(entry, need)))
  return reasons.size > 0
    ? `has no key that suits: it ${[...reasons].slice(0, 5).join("; it ")}`
    : 'has no key that suits: the set is empty. If the provider signs with a shared secret, set format = "jwt", algorithm = "HS256" and key in place of jwks_url or discovery'
}

/** Of an asymmetric key. Its `alg` is `v4.public` for PASETO, which no JWT verifier knows. */
export const publicJwk = (key: Key, kid: string | undefined): JsonObject => {
  const { kty, crv, n, e, x, y } = verifyingHalf(key).export({ format: "jwk" })
  const members = Object.entries({ kty, crv, n, e, x, y, kid, alg: key.algorithms[0], use: "sig" })
  return Object.fromEntries(members.filter(([, value]) => value !== undefined))
}
