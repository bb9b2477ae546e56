export type JsonObject = Readonly<Record<string, unknown>>

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === "object" && value !== null && !Array.isArray(value)

/** A member of the object itself, so that a name such as `constructor` never finds the prototype's. */
export const own = (object: JsonObject, name: string): unknown =>
  Object.hasOwn(object, name) ? object[name] : undefined

const utf8 = new TextDecoder("utf-8", { fatal: true })

/** `undefined` for anything but a JSON object. The parser's own error is dropped because it quotes the input. */
export const parseObject = (input: string | Uint8Array): JsonObject | undefined => {
  try {
    const value: unknown = JSON.parse(typeof input === "string" ? input : utf8.decode(input))
    return isObject(value) ? value : undefined
  } catch {
    return undefined
  }
}

/** Freezes parsed JSON throughout. Answers `false`, and stops, where it nests deeper than `levels`. */
export const freezeWithin = (value: unknown, levels: number): boolean => {
  if (typeof value !== "object" || value === null) return true
  if (levels === 0) return false
  Object.freeze(value)
  for (const member of Array.isArray(value) ? value : Object.values(value)) {
    if (typeof member === "object" && !freezeWithin(member, levels - 1)) return false
  }
  return true
}
