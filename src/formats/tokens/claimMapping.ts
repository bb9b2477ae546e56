import { isObject, type JsonObject, own } from "../../util/json.js"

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

/** A text field, not yet validated: the first of its mapped claims that is neither absent, `null` nor empty. */
export const textField = (payload: JsonObject, mapping: ClaimMapping, field: MappedField): unknown => {
  const paths = mapping[field]
  if (paths === undefined) return own(payload, field) ?? undefined
  for (const path of paths) {
    const value = claimAt(payload, path)
    if (value !== undefined && value !== null && value !== "") return value
  }
  return undefined
}

/** An id may be an integer. Beyond 2^53 it has been rounded, and may be a neighbour's, so it is left to be refused. */
export const idField = (payload: JsonObject, mapping: ClaimMapping, field: "sub" | "jti"): unknown => {
  const id = textField(payload, mapping, field)
  return Number.isSafeInteger(id) ? String(id) : id
}

const withFields = new Set<string>(["exp", "iat", "nbf", "iss", "aud", ...mappedFields])

const noClaims = Object.freeze({})

/** Every claim that has no field. A claim whose field is taken from elsewhere is kept here. */
export const customClaims = (payload: JsonObject, mapping: ClaimMapping): JsonObject => {
  const names = Object.keys(payload).filter(
    (name) => !withFields.has(name) || mapping[name as MappedField]?.includes(name) === false
  )
  // `fromEntries` defines its members, so a claim named `__proto__` stays plain data.
  return names.length === 0 ? noClaims : Object.freeze(Object.fromEntries(names.map((name) => [name, payload[name]])))
}
