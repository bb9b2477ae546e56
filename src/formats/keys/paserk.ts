import type { KeyObject } from "node:crypto"
import type { Primitives } from "../tokens/primitives.js"
import { rawPublicKey } from "./containers.js"

/** The key as a `k4.local`, `k4.public` or `k4.secret` PASERK. */
export const toPaserk = (key: KeyObject): string => {
  if (key.type === "secret") return `k4.local.${key.export().toString("base64url")}`
  if (key.type === "public") return `k4.public.${rawPublicKey(key).toString("base64url")}`
  const seed = Buffer.from(key.export({ format: "jwk" }).d ?? "", "base64url")
  return `k4.secret.${Buffer.concat([seed, rawPublicKey(key)]).toString("base64url")}`
}

/** The `k4.lid` of a local key, or the `k4.pid` of a public key. */
export const paserkId = (primitives: Primitives, key: KeyObject): string => {
  const prefix = key.type === "secret" ? "k4.lid." : "k4.pid."
  const digest = primitives.blake2b(33, Buffer.from(prefix + toPaserk(key)))
  return prefix + Buffer.from(digest).toString("base64url")
}
