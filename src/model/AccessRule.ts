import { illegalArgument } from "../compat/runtime.js"
import type { StepUp } from "../http/challenge.js"
import { isObject } from "../util/json.js"
import { quoted } from "../util/text.js"
import type { Claims } from "./Claims.js"
import { checkedLoginRule, type LoginRule } from "./LoginRule.js"

/** Who may call: a token with any of `roles` and all of `perms`, from a login that meets `maxAge` and `acr`. */
export interface AccessRule extends LoginRule {
  readonly roles?: ReadonlyArray<string>
  readonly perms?: ReadonlyArray<string>
}

/** A rule as it is enforced, and as OpenAPI shows it. */
export type CheckedRule = Pick<AccessRule, "roles" | "perms"> & StepUp

const isNames = (value: unknown): boolean =>
  Array.isArray(value) && value.every((name) => typeof name === "string" && name !== "")

/** A copy of a declared rule. A slip in one would leave its endpoint open, so it throws. */
export const checkedRule = (rule: AccessRule): CheckedRule => {
  const isSound =
    isObject(rule) &&
    Object.entries(rule).every(([key, names]) =>
      key === "roles" || key === "perms" ? isNames(names) : key === "maxAge" || key === "acr"
    )
  if (!isSound) throw illegalArgument("withAccess takes roles and perms, each a list of names, and maxAge and acr")
  const { roles, perms }: AccessRule = rule
  if (roles?.length === 0)
    throw illegalArgument("withAccess can't take an empty list of roles, which no token would meet")
  return { ...(roles && { roles: [...roles] }), ...(perms && { perms: [...perms] }), ...checkedLoginRule(rule) }
}

const listed = (names: ReadonlyArray<string>): string => names.map((name) => quoted(String(name))).join(", ")

/** What the claims lack, or `undefined` if they meet the rule. A token with a wider `scope` would meet it. */
export const unmetPart = (
  { roles, perms = [] }: CheckedRule,
  claims: Claims
): { readonly detail: string; readonly scope?: ReadonlyArray<string> } | undefined => {
  if (roles !== undefined && !roles.some((role) => claims.hasRole(role)))
    return { detail: `it ${roles.length === 1 ? "lacks the role" : "has none of the roles"} ${listed(roles)}` }
  const missing = perms.filter((permission) => !claims.hasPermission(permission))
  return missing.length === 0
    ? undefined
    : { detail: `it lacks the permission${missing.length === 1 ? "" : "s"} ${listed(missing)}`, scope: perms }
}

const keyPrefix = "effect-token-auth/Access/"

/** Each rule is a middleware of its own, so it goes wherever its endpoint goes. This is that middleware's key. */
export const keyOf = (rule: CheckedRule): string => keyPrefix + JSON.stringify(rule)

export const ruleOf = (key: string): CheckedRule | undefined =>
  key.startsWith(keyPrefix) ? JSON.parse(key.slice(keyPrefix.length)) : undefined

/** Whether the middleware with this key checks who calls. */
export const isGuardKey = (key: string): boolean =>
  key === "effect-token-auth/Authentication" || key.startsWith(keyPrefix)

/** For an API that is served with a check which its handlers were built without. */
export const unenforced = (key: string, where: string): Error =>
  illegalArgument(
    `The API declares ${key.startsWith(keyPrefix) ? `withAccess(${key.slice(keyPrefix.length)})` : "Authentication"} on ${where}, but handlers were built on a definition without it, and it is from there that Effect takes their middleware. Give HttpApiBuilder.group the API that is served, and declare the check on the group or the endpoint`
  )
