import { isObject, type JsonObject, own } from "../json.js"

export const mappedFields = ["sub", "jti", "roles", "perms", "username", "email"] as const

export type MappedField = (typeof mappedFields)[number]

/** The claims that each field is taken from, where that is not the claim of the field's own name. */
export type ClaimMapping = { readonly [Field in MappedField]?: ReadonlyArray<string> | undefined }

/** A claim by name or dotted path. Names may hold dots themselves, so the longest name that exists is tried first. */
export const claimAt = (object: JsonObject, path: string): unknown => {
  if (Object.hasOwn(object, path)) return object[path]
  for (let dot = path.lastIndexOf("."); dot > 0; dot = path.lastIndexOf(".", dot - 1)) {
    const inner = own(object, path.slice(0, dot))
    const value = isObject(inner) ? claimAt(inner, path.slice(dot + 1)) : undefined
    if (value !== undefined) return value
  }
  return undefined
}

/** acton-service writes a list as a string that holds a JSON array. */
const unwrapList = (value: unknown): unknown => {
  if (typeof value !== "string" || !value.startsWith("[")) return value
  try {
    return JSON.parse(value)
  } catch {
    return value
  }
}

const namesIn = (value: unknown, spaceSeparated: boolean): unknown => {
  // A role may be called "not admin", so only scopes are split.
  if (typeof value === "string") return (spaceSeparated ? value.split(" ") : [value]).filter((name) => name !== "")
  return isObject(value) ? Object.keys(value).filter((name) => value[name] !== false && value[name] !== null) : value
}

/** A list field, not yet validated: a value of the wrong type is passed on, for the schema to refuse. */
export const listField = (payload: JsonObject, mapping: ClaimMapping, field: "roles" | "perms"): unknown => {
  const paths = mapping[field]
  if (paths === undefined) return unwrapList(own(payload, field) ?? [])
  const lists = paths.map((path) =>
    namesIn(unwrapList(claimAt(payload, path) ?? []), field === "perms" || /(^|\.)(scope|scp)$/.test(path))
  )
  return lists.find((list) => !Array.isArray(list)) ?? [...new Set(lists.flat())]
}

/** A text field, not yet validated: the first of its claims that is present and not `null`. */
export const textField = (payload: JsonObject, mapping: ClaimMapping, field: MappedField): unknown => {
  for (const path of mapping[field] ?? [field]) {
    const value = claimAt(payload, path)
    if (value !== undefined && value !== null) return value
  }
  return undefined
}

const registered = new Set(["exp", "iat", "nbf", "iss", "aud"])

/** Every claim that has no field. A claim whose field is taken from elsewhere is kept here. */
export const customClaims = (payload: JsonObject, mapping: ClaimMapping): JsonObject => {
  const hasField = (name: string): boolean =>
    registered.has(name) ||
    (mappedFields.includes(name as MappedField) && (mapping[name as MappedField]?.includes(name) ?? true))
  // `fromEntries` defines its members, so a claim named `__proto__` stays plain data.
  return Object.freeze(Object.fromEntries(Object.entries(payload).filter(([name]) => !hasField(name))))
}
