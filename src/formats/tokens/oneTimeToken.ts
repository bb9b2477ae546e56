import { createHash, randomBytes } from "node:crypto"

const prefix = "eta_ot1_"

export const newOneTimeToken = (): string => prefix + randomBytes(32).toString("base64url")

export const isOneTimeToken = (text: unknown): text is string =>
  typeof text === "string" && /^eta_ot1_[\w-]{43}$/.test(text)

/** What the store knows a token by. No session's id has this form. */
export const oneTimeId = (token: string): string => `one-time:${createHash("sha256").update(token).digest("base64url")}`
