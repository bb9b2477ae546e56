import * as Context from "effect/Context"
import type * as HttpApiEndpoint from "effect/http-api/HttpApiEndpoint"
import type * as HttpApiGroup from "effect/http-api/HttpApiGroup"
import * as HttpApiMiddleware from "effect/http-api/HttpApiMiddleware"
import { Transform } from "effect/http-api/OpenApi"
import { illegalArgument } from "../compat/runtime.js"
import { type AccessRule, type CheckedRule, checkedRule, keyOf } from "../model/AccessRule.js"
import type { CurrentClaims } from "../model/Claims.js"
import { RequestError } from "../model/errors.js"
import { showingRule } from "../model/openApi.js"
import { Authentication } from "./Authentication.js"

const options = { error: RequestError.members, security: Authentication.security }

/** What an API with rules needs, in its type. `AuthorizationLive` provides it. */
export class Authorization extends HttpApiMiddleware.Service<Authorization, { provides: CurrentClaims }>()(
  "effect-token-auth/Authorization",
  options
) {}

export const middlewareOf = (rule: CheckedRule): Context.Key<Authorization, Authorization["Service"]> =>
  HttpApiMiddleware.Service<Authorization, { provides: CurrentClaims }>()(keyOf(rule), options)

/** The keys of a group's own rules. Its middleware misses the endpoints that are added later, and this shows those up. */
export const GroupRules = Context.Reference<ReadonlyArray<string>>("effect-token-auth/GroupRules", {
  defaultValue: () => []
})

type WithAccess<Target> = Target extends HttpApiGroup.Constraint
  ? HttpApiGroup.AddMiddleware<Target, Authorization>
  : HttpApiEndpoint.AddMiddleware<Target, Authorization>

/**
 * Declares who may call an endpoint, or each endpoint of a group. The token and the rule are checked before the body is
 * read, and OpenAPI shows the rule. Of several rules, all must hold. `AuthorizationLive` enforces them.
 *
 * @example
 * ```ts
 * // Any one of the roles, and all of the permissions.
 * const close = HttpApiEndpoint.post("close", "/close").pipe(
 *   withAccess({ roles: ["owner", "admin"], perms: ["account:close"] })
 * )
 * ```
 */
export function withAccess(
  rule: AccessRule
): <Target extends HttpApiEndpoint.Constraint | HttpApiGroup.Constraint>(target: Target) => WithAccess<Target>
export function withAccess(given: AccessRule): (target: never) => unknown {
  const rule = checkedRule(given)
  const middleware = middlewareOf(rule)
  const shown = (endpoint: HttpApiEndpoint.Top): HttpApiEndpoint.Top =>
    endpoint.annotate(Transform, showingRule(rule, Context.getOrUndefined(endpoint.annotations, Transform)))
  const onGroup = (group: HttpApiGroup.Top): unknown => {
    const [first, ...rest] = Object.values(group.endpoints).map(shown)
    if (first === undefined)
      throw illegalArgument(`The group ${group.identifier} is empty; add its endpoints before withAccess`)
    const rules = [...Context.get(group.annotations, GroupRules), middleware.key]
    return group
      .add(first, ...rest)
      .middleware(middleware)
      .annotate(GroupRules, rules)
  }
  return (target: HttpApiEndpoint.Top | HttpApiGroup.Top) =>
    "endpoints" in target ? onGroup(target) : shown(target).middleware(middleware)
}
