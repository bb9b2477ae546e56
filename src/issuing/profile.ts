import { createHmac, randomBytes } from "node:crypto"
import { type Key, verifyingHalf } from "../formats/keys/Key.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"

/** What all tokens of one issuer have in common. */
export interface TokenProfile {
  readonly issuer: string | undefined
  readonly audience: string | undefined
  /** The milliseconds to which their times are rounded down. */
  readonly timeStep: number
  /** The same for two issuers that began with the same key and names. It tells nothing outside this process. */
  readonly signer: string
}

let salt: Buffer | undefined

export const profileOf = (
  { format, issuer, audiences, subjectPrefix }: IssuerSettings,
  signingKey: Key
): TokenProfile => {
  const audience = audiences?.[0]
  salt ??= randomBytes(32)
  const half = verifyingHalf(signingKey)
  const key = half.type === "secret" ? half.export() : half.export({ type: "spki", format: "der" })
  return {
    issuer,
    audience,
    timeStep: format === "jwt" ? 1000 : 1,
    signer: createHmac("sha256", salt)
      .update(JSON.stringify([format, issuer, audience, subjectPrefix]))
      .update(key)
      .digest("hex")
  }
}
