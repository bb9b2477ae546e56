import type { Entity, EntityUid } from "./Cedar.js"

/** The engine's JSON reader throws beyond this. */
export const maxLevels = 127
const maxValues = 1_000_000
const maxCharacters = 16 * 1024 * 1024
const maxSteps = 500_000

export const tooManyLevels = `a value contains itself, or is nested deeper than the limit of ${maxLevels} levels`

const asJson = (value: unknown, key: string): unknown => {
  const toJSON = (value as { readonly toJSON?: unknown } | null | undefined)?.toJSON
  return typeof toJSON === "function" ? toJSON.call(value, key) : value
}

/** Why the engine would throw on this argument, which it reads through `JSON.stringify`. It never quotes a value. */
export const valueProblem = (argument: unknown): string | undefined => {
  let [values, characters] = [0, 0]
  const inText = (text: string): string | undefined => {
    characters += text.length
    if (characters > maxCharacters) return "there is more text than the limit of 16,777,216 characters"
    return text.isWellFormed() ? undefined : "a string or a name holds a lone surrogate"
  }
  const visit = (given: unknown, key: string, level: number): string | undefined => {
    if (++values > maxValues) return "there is more than the limit of 1,000,000 values"
    const value = asJson(given, key)
    if (typeof value === "string") return inText(value)
    if (typeof value === "bigint") return "a value is a BigInt"
    if (typeof value !== "object" || value === null) return undefined
    if (level > maxLevels) return tooManyLevels
    // A list is walked by index, since its holes are written out too.
    for (const name of Array.isArray(value) ? value.keys() : Object.keys(value)) {
      const problem =
        (typeof name === "string" ? inText(name) : undefined) ?? visit(Reflect.get(value, name), `${name}`, level + 1)
      if (problem !== undefined) return problem
    }
    return undefined
  }
  return visit(argument, "", 1)
}

// Cedar also takes a uid in its escaped form.
const nameOf = (uid: EntityUid & { readonly __entity?: EntityUid }): string => {
  const { type, id } = uid.__entity ?? uid
  return `${type} ${id}`
}

/** Cedar recursively lists every ancestor of every entity, which for a line of 2,000 takes seconds and 300 MB. */
export const ancestryProblem = (entities: ReadonlyArray<Entity>): string | undefined => {
  const parentsOf = new Map<string, ReadonlyArray<string>>()
  for (const { uid, parents } of entities) if (parents?.length) parentsOf.set(nameOf(uid), parents.map(nameOf))
  let steps = 0
  for (const name of parentsOf.keys()) {
    const reached = new Set([name])
    for (const next of reached) {
      for (const parent of parentsOf.get(next) ?? []) {
        if (++steps > maxSteps) return "following all parents takes more than the limit of 500,000 steps"
        reached.add(parent)
      }
    }
  }
  return undefined
}
