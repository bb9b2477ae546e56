import { isObject, type JsonObject } from "../../util/json.js"

/** What a token's `cnf` binds it to (RFC 7800). */
export interface Confirmation {
  /** Its `jkt` (RFC 9449 §6), if any. A value that is no thumbprint binds the token too, to a key that nobody has. */
  readonly thumbprint: unknown
  /** Whether it also names what nothing here checks, such as a certificate or a whole key. */
  readonly hasUnchecked: boolean
}

const none: Confirmation = { thumbprint: undefined, hasUnchecked: false }

const nobodysKey = Symbol("a key that nobody has")

/** Text that is no JSON can't be read with certainty, but may still show that it is about a key's thumbprint. */
const fromText = (text: string): unknown => {
  try {
    return JSON.parse(text)
  } catch {
    return /(?<![\w-])jkt(?![\w-])/.test(text) ? { jkt: nobodysKey } : { unreadable: text }
  }
}

/** Providers that keep claims as text write `cnf` as a string of JSON, in a list, or flattened to `cnf.jkt`. */
export const confirmationIn = (claims: JsonObject): Confirmation => {
  const { cnf, "cnf.jkt": jkt, "cnf.x5t#S256": certificate } = claims
  if (cnf === undefined && jkt === undefined && certificate === undefined) return none
  const thumbprints = new Set<unknown>()
  let hasUnchecked = false
  // It grows while it is read, so that no nesting can overflow the stack.
  const parts: Array<unknown> = [cnf, { jkt, certificate }]
  for (const part of parts) {
    if (part == null || part === "") continue
    if (typeof part === "string") parts.push(fromText(part))
    else if (Array.isArray(part)) for (const item of part) parts.push(item)
    else if (isObject(part)) {
      if (part.jkt != null) thumbprints.add(part.jkt)
      hasUnchecked ||= Object.entries(part).some(([name, value]) => name !== "jkt" && value != null)
    } else hasUnchecked = true
  }
  return { thumbprint: thumbprints.size > 1 ? nobodysKey : [...thumbprints][0], hasUnchecked }
}
