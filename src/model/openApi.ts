import { isObject, type JsonObject } from "../util/json.js"
import type { CheckedRule } from "./AccessRule.js"

export type Transform = (part: JsonObject) => JsonObject

const listAt = (part: JsonObject, name: string): ReadonlyArray<unknown> => (Array.isArray(part[name]) ? part[name] : [])

const objectAt = (part: JsonObject, name: string): JsonObject => (isObject(part[name]) ? part[name] : {})

const distinct = <A>(items: ReadonlyArray<A>): ReadonlyArray<A> => [
  ...new Map(items.map((item) => [JSON.stringify(item), item])).values()
]

const sentenceOf = ({ roles = [], perms = [], maxAge, acr }: CheckedRule): string => {
  const code = (names: ReadonlyArray<string>, word: string): string =>
    names.map((name) => `\`${name}\``).join(` ${word} `)
  const parts = [
    ...(roles.length > 0 ? [`the role ${code(roles, "or")}`] : []),
    ...(perms.length > 0 ? [`the permission${perms.length > 1 ? "s" : ""} ${code(perms, "and")}`] : []),
    ...(maxAge === undefined ? [] : [`a login in the last ${maxAge} seconds`]),
    ...(acr === undefined ? [] : [`a login of the class ${code(acr, "or")}`])
  ]
  return `**Requires** ${parts.join(", and ") || "a token"}.`
}

/** Shows a rule on an operation: in its description for people, and in `x-access` and `security` for tools. */
export const showingRule =
  (rule: CheckedRule, before: Transform | undefined): Transform =>
  (given) => {
    const operation = before?.(given) ?? given
    const security = listAt(operation, "security").map((need) =>
      isObject(need) && "bearer" in need
        ? { ...need, bearer: distinct([...listAt(need, "bearer"), ...(rule.perms ?? [])]) }
        : need
    )
    return {
      ...operation,
      description: [operation.description, sentenceOf(rule)].filter(Boolean).join("\n\n"),
      security: distinct(security),
      "x-access": [...listAt(operation, "x-access"), rule]
    }
  }

const mapValues = (part: JsonObject, change: Transform): JsonObject =>
  Object.fromEntries(Object.entries(part).map(([name, value]) => [name, isObject(value) ? change(value) : value]))

/** Offers the cookie wherever the bearer scheme is. */
const orCookie: Transform = (part) => {
  const security = listAt(part, "security").flatMap((need) => {
    if (!isObject(need) || !("bearer" in need)) return [need]
    const { bearer, ...others } = need
    return [need, { ...others, cookie: bearer }]
  })
  return "security" in part ? { ...part, security } : part
}

export const showingCookie =
  (name: string, before: Transform | undefined): Transform =>
  (given) => {
    const document = before?.(given) ?? given
    const components = objectAt(document, "components")
    const securitySchemes = {
      ...objectAt(components, "securitySchemes"),
      cookie: { type: "apiKey", in: "cookie", name }
    }
    return {
      ...orCookie(document),
      paths: mapValues(objectAt(document, "paths"), (item) => mapValues(item, orCookie)),
      components: { ...components, securitySchemes }
    }
  }
