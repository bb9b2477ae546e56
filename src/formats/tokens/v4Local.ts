// `paseto` has no cipher for v4.local, since WebCrypto lacks BLAKE2b and XChaCha20. The published vectors test this one.

import { Buffer } from "node:buffer"
import { randomBytes, timingSafeEqual } from "node:crypto"
import { PAE } from "paseto"
import type { Primitives } from "./primitives.js"

const header = Buffer.from("v4.local.")
const encryptionLabel = Buffer.from("paseto-encryption-key")
const authenticationLabel = Buffer.from("paseto-auth-key-for-aead")
const nonceBytes = 32
const tagBytes = 32

/** What a v4.local body is bound to, beside its nonce. */
export interface Binding {
  readonly secret: Uint8Array
  readonly footer: Uint8Array
  readonly implicit: Uint8Array
}

const xor = (primitives: Primitives, { secret }: Binding, nonce: Uint8Array, data: Uint8Array): Uint8Array => {
  const derived = primitives.blake2b(56, Buffer.concat([encryptionLabel, nonce]), secret)
  // `subarray` would move so small an array out of the heap, which costs more than copying it.
  return primitives.xchacha20(derived.slice(0, 32), derived.slice(32), data)
}

const tag = (primitives: Primitives, binding: Binding, nonce: Uint8Array, ciphertext: Uint8Array): Uint8Array => {
  const key = primitives.blake2b(32, Buffer.concat([authenticationLabel, nonce]), binding.secret)
  return primitives.blake2b(tagBytes, PAE([header, nonce, ciphertext, binding.footer, binding.implicit]), key)
}

/** "Encrypt" of the PASETO v4 specification: the nonce, the ciphertext and the tag. */
export const encrypt = (primitives: Primitives, binding: Binding, message: Uint8Array): Uint8Array => {
  const nonce = randomBytes(nonceBytes)
  const ciphertext = xor(primitives, binding, nonce, message)
  return Buffer.concat([nonce, ciphertext, tag(primitives, binding, nonce, ciphertext)])
}

/** "Decrypt" of the PASETO v4 specification. Nothing is decrypted unless the tag matches. */
export const decrypt = (primitives: Primitives, binding: Binding, body: Uint8Array): Uint8Array | undefined => {
  if (body.length < nonceBytes + tagBytes) return undefined
  const nonce = body.subarray(0, nonceBytes)
  const ciphertext = body.subarray(nonceBytes, -tagBytes)
  const authentic = timingSafeEqual(tag(primitives, binding, nonce, ciphertext), body.subarray(-tagBytes))
  return authentic ? xor(primitives, binding, nonce, ciphertext) : undefined
}
