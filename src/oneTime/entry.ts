import { isId } from "../model/validateFields.js"
import { parseObject } from "../util/json.js"

/** A one-time token as it is stored. Times are epoch milliseconds. */
export interface OneTimeEntry {
  readonly v: 1
  readonly service: string
  readonly purpose: string
  readonly sub: string
  readonly issuedAt: number
  readonly expiresAt: number
  readonly data?: unknown
}

export const decodeEntry = (text: string): OneTimeEntry | undefined => {
  const entry = parseObject(text)
  const isSound =
    entry?.v === 1 &&
    typeof entry.service === "string" &&
    [entry.purpose, entry.sub].every(isId) &&
    [entry.issuedAt, entry.expiresAt].every(Number.isSafeInteger)
  return isSound ? (entry as unknown as OneTimeEntry) : undefined
}

const maxDataBytes = 4096

const maxPurposeLength = 256

const maxLifetime = 30 * 86_400_000

const sizeOf = (data: unknown): number | undefined => {
  try {
    return Buffer.byteLength(JSON.stringify(data))
  } catch {
    return undefined
  }
}

/** What keeps these from becoming a token. */
export const inputProblem = (purpose: unknown, sub: unknown, lifetime: number, data: unknown): string | undefined => {
  if (!isId(purpose) || purpose.length > maxPurposeLength)
    return `the purpose must be text of 1 to ${maxPurposeLength} characters`
  if (!isId(sub)) return "sub must be text that is not empty"
  if (!(lifetime >= 1000 && lifetime <= maxLifetime))
    return 'expiresIn must be from a second to 30 days, such as "15 minutes"; a bare number is milliseconds'
  const size = data === undefined ? 0 : sizeOf(data)
  if (size === undefined) return "data must be JSON"
  return size > maxDataBytes
    ? `data has ${size} bytes as JSON, and the limit is ${maxDataBytes}; keep it yourself, and give its id`
    : undefined
}
