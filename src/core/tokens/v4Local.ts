import { randomBytes, timingSafeEqual } from "node:crypto"
import { PAE } from "paseto"

export type Sodium = typeof import("libsodium-wrappers-sumo").default

export const loadSodium = async (): Promise<Sodium> => {
  const { default: sodium } = await import("libsodium-wrappers-sumo")
  await sodium.ready
  return sodium
}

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

const xor = (sodium: Sodium, { secret }: Binding, nonce: Uint8Array, data: Uint8Array): Uint8Array => {
  const derived = sodium.crypto_generichash(56, Buffer.concat([encryptionLabel, nonce]), secret)
  return sodium.crypto_stream_xchacha20_xor(data, derived.subarray(32), derived.subarray(0, 32))
}

const tag = (sodium: Sodium, binding: Binding, nonce: Uint8Array, ciphertext: Uint8Array): Uint8Array => {
  const key = sodium.crypto_generichash(32, Buffer.concat([authenticationLabel, nonce]), binding.secret)
  return sodium.crypto_generichash(tagBytes, PAE([header, nonce, ciphertext, binding.footer, binding.implicit]), key)
}

/** "Encrypt" of the PASETO v4 specification: the nonce, the ciphertext and the tag. */
export const encrypt = (sodium: Sodium, binding: Binding, message: Uint8Array): Uint8Array => {
  const nonce = randomBytes(nonceBytes)
  const ciphertext = xor(sodium, binding, nonce, message)
  return Buffer.concat([nonce, ciphertext, tag(sodium, binding, nonce, ciphertext)])
}

/** "Decrypt" of the PASETO v4 specification. Nothing is decrypted unless the tag matches. */
export const decrypt = (sodium: Sodium, binding: Binding, body: Uint8Array): Uint8Array | undefined => {
  if (body.length < nonceBytes + tagBytes) return undefined
  const nonce = body.subarray(0, nonceBytes)
  const ciphertext = body.subarray(nonceBytes, -tagBytes)
  const authentic = timingSafeEqual(tag(sodium, binding, nonce, ciphertext), body.subarray(-tagBytes))
  return authentic ? xor(sodium, binding, nonce, ciphertext) : undefined
}
