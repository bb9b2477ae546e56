import { createPublicKey, type KeyObject } from "node:crypto"
import type { Algorithm } from "./algorithms.js"

export interface Key {
  readonly object: KeyObject
  readonly algorithms: ReadonlyArray<Algorithm>
  /** The name that the key came with. A key without one may verify a token that names any key. */
  readonly kid: string | undefined
}

/** What verifies this key's tokens. */
export const verifyingHalf = ({ object }: Key): KeyObject =>
  object.type === "private" ? createPublicKey(object) : object

/** Whether one of these verifies the same tokens as `key`. */
export const isAmong = (key: Key, others: ReadonlyArray<Key>): boolean =>
  others.some(
    // Across types, `equals` leaves an error with OpenSSL, and the process's next reading of a private key throws it.
    (other) =>
      key.object.asymmetricKeyType === other.object.asymmetricKeyType && verifyingHalf(key).equals(verifyingHalf(other))
  )

export const keyEncodings = ["auto", "raw", "text", "hex", "base64"] as const

export type KeyEncoding = (typeof keyEncodings)[number]

/** What the settings ask of a key. */
export interface KeyNeed {
  /** `undefined` is JWT with one asymmetric algorithm for each key, chosen by the key. */
  readonly algorithms: ReadonlyArray<Algorithm> | undefined
  /** Under `"either"`, 32 bare bytes are refused: if a public key were taken for a seed, anyone could sign. */
  readonly use: "verify" | "sign" | "either"
  readonly encoding: KeyEncoding
  readonly allowWeak: boolean
  /** Whether a published key must have `"alg": "v4.public"`, so that a key for JWTs never serves PASETO too. */
  readonly needsMark?: boolean
}

/** Why some bytes are not a usable key. The message never quotes them. */
export class KeyProblem extends Error {
  constructor(
    message: string,
    readonly size?: { readonly expected: number; readonly actual: number }
  ) {
    super(message)
  }
}

/** The command that makes a key for this need. */
export const keygenCommand = ({ algorithms }: KeyNeed): string => {
  const algorithm = algorithms?.[0] ?? "RS256"
  const flags = { "v4.local": "", "v4.public": " --purpose public" }[algorithm as string] ?? ` --algorithm ${algorithm}`
  return `npx effect-token-auth keygen${flags}`
}
