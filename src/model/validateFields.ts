// The rules of the `Claims` schema, for what a token gives. A property test holds the two to the same verdicts. With
// `Schema.is` in their place, a new HS256 token costs three times fast-jwt's on Effect 3, and not two.

import type { JsonObject } from "../util/json.js"
import type { ClaimsFields } from "./Claims.js"

type Rule = (value: unknown) => boolean

const isText: Rule = (value) => typeof value === "string"
export const isId = (value: unknown): value is string =>
  typeof value === "string" && value !== "" && value.isWellFormed()
const isNames: Rule = (value) => Array.isArray(value) && value.every(isText)

const optional =
  (holds: Rule): Rule =>
  (value) =>
    value === undefined || holds(value)

/** We make these, of the right type. `tokenId` is a hash, or the `jti`, which has a rule. */
type Derived = "exp" | "iat" | "nbf" | "custom" | "tokenId"

const rules = Object.entries({
  sub: isId,
  jti: optional(isId),
  iss: optional(isText),
  username: optional(isText),
  email: optional(isText),
  aud: isNames,
  roles: isNames,
  perms: isNames
} satisfies Record<Exclude<keyof ClaimsFields, Derived>, Rule>)

/** Gives the fields themselves if each is valid, or else the name of the first that is not. */
export const validateFields = (fields: JsonObject): ClaimsFields | string =>
  rules.find(([name, holds]) => !holds(fields[name]))?.[0] ?? (fields as ClaimsFields)
