import type { HttpApiEndpoint } from "@effect/platform/HttpApiEndpoint"
import type { HttpApiGroup } from "@effect/platform/HttpApiGroup"
import * as HttpApiMiddleware from "@effect/platform/HttpApiMiddleware"
import { Transform } from "@effect/platform/OpenApi"
import * as Context from "effect/Context"
import { type AccessRule, type CheckedRule, checkedRule, keyOf } from "../model/AccessRule.js"
import { CurrentClaims } from "../model/Claims.js"
import { RequestError } from "../model/errors.js"
import { showingRule } from "../model/openApi.js"
import { Authentication } from "./Authentication.js"

const options = { failure: RequestError, provides: CurrentClaims, security: Authentication.security }

/** What an API with rules needs, in its type. `AuthorizationLive` provides it. */
export class Authorization extends HttpApiMiddleware.Tag<Authorization>()("effect-token-auth/Authorization", options) {}

type RuleMiddleware = Context.Tag<Authorization, Authorization["Type"]>

const middlewares = new Map<string, RuleMiddleware>()

/** One for each rule, whichever definitions have it, so that `checkHandlers` sees all of its uses. */
export const middlewareOf = (rule: CheckedRule): RuleMiddleware => {
  const key = keyOf(rule)
  const middleware = middlewares.get(key) ?? HttpApiMiddleware.Tag<Authorization>()(key, options)
  middlewares.set(key, middleware)
  return middleware
}

type WithAccess<Target> =
  Target extends HttpApiGroup<infer Id, infer Endpoints, infer Error, infer R, infer TopLevel>
    ? HttpApiGroup<Id, Endpoints, Error | RequestError, R | Authorization, TopLevel>
    : Target extends HttpApiEndpoint.Any
      ? HttpApiEndpoint.AddContext<Target, Authorization>
      : never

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
): <Target extends HttpApiEndpoint.Any | HttpApiGroup.Any>(target: Target) => WithAccess<Target>
export function withAccess(given: AccessRule): (target: never) => unknown {
  const rule = checkedRule(given)
  const middleware = middlewareOf(rule)
  const shown = (endpoint: HttpApiEndpoint.AnyWithProps): HttpApiEndpoint.AnyWithProps =>
    endpoint.annotate(
      Transform,
      showingRule(
        rule,
        Context.getOrElse(endpoint.annotations, Transform, () => undefined)
      )
    )
  const onGroup = (group: HttpApiGroup.AnyWithProps): unknown =>
    Object.values(group.endpoints)
      .reduce((all: HttpApiGroup.AnyWithProps, one) => all.add(shown(one)), group)
      .middleware(middleware)
  return (target: HttpApiEndpoint.AnyWithProps | HttpApiGroup.AnyWithProps) =>
    "endpoints" in target ? onGroup(target) : shown(target).middleware(middleware)
}
