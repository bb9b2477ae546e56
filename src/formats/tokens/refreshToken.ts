import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto"

// A refresh token is its prefix and, in base64url, four parts of 16 bytes:
//   id      names the session, and is no secret
//   family  is the same in all tokens of the session. The store holds only its hash, and so can't make a token
//   secret  is this token's own
//   tag     shows that the session gave out the other three, so any earlier token is known without being stored

export const refreshTokenPrefix = "eta_rt1_"

const partBytes = 16

export interface RefreshToken {
  readonly text: string
  readonly sessionId: string
  readonly bytes: Buffer
}

/** What a session keeps in order to know all of its tokens. */
export interface Lineage {
  readonly familyHash: string
  readonly tagKey: string
}

const partOf = (bytes: Buffer, index: number): Buffer => bytes.subarray(index * partBytes, (index + 1) * partBytes)

const hashOf = (bytes: Buffer): string =>
  createHash("sha256").update(bytes).digest().toString("base64url", 0, partBytes)

const mac = (key: string, bytes: Buffer): Buffer => partOf(createHmac("sha256", key).update(bytes).digest(), 0)

const fromBytes = (bytes: Buffer): RefreshToken => ({
  text: refreshTokenPrefix + bytes.toString("base64url"),
  // In hex, since an id that starts with "-" would be a flag on the command line.
  sessionId: partOf(bytes, 0).toString("hex"),
  bytes
})

const tagged = (parts: Buffer, { tagKey }: Lineage): RefreshToken =>
  fromBytes(Buffer.concat([parts, mac(tagKey, parts)]))

export const randomKey = (): string => randomBytes(partBytes).toString("base64url")

export const isSessionId = (text: unknown): text is string => typeof text === "string" && /^[\da-f]{32}$/.test(text)

export const firstToken = (): readonly [RefreshToken, Lineage] => {
  const parts = randomBytes(3 * partBytes)
  const lineage = { familyHash: hashOf(partOf(parts, 1)), tagKey: randomKey() }
  return [tagged(parts, lineage), lineage]
}

/** It takes both the token and the rotation's random `seed`, so whoever repeats a rotation gets the same result. */
export const nextToken = ({ bytes }: RefreshToken, seed: string, lineage: Lineage): RefreshToken =>
  tagged(Buffer.concat([bytes.subarray(0, 2 * partBytes), mac(seed, bytes)]), lineage)

/** `undefined` for anything that is not spelt exactly as one of ours. */
export const readRefreshToken = (text: unknown): RefreshToken | undefined => {
  if (typeof text !== "string" || text.length !== refreshTokenPrefix.length + 86) return undefined
  const token = fromBytes(Buffer.from(text.slice(refreshTokenPrefix.length), "base64url"))
  return token.text === text ? token : undefined
}

/** Whether this session has ever given the token out. */
export const isOfLineage = ({ bytes }: RefreshToken, { familyHash, tagKey }: Lineage): boolean =>
  timingSafeEqual(partOf(bytes, 3), mac(tagKey, bytes.subarray(0, 3 * partBytes))) &&
  hashOf(partOf(bytes, 1)) === familyHash

/** What the store knows one token by. */
export const fingerprint = ({ bytes }: RefreshToken): string => hashOf(bytes)
