import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as HttpApi from "effect/http-api/HttpApi"
import type * as HttpApiGroup from "effect/http-api/HttpApiGroup"
import type * as Layer from "effect/Layer"
import type { TokenAuth } from "../auth/TokenAuth.js"
import { layerInEachPlace } from "../compat/layers.js"
import { illegalArgument } from "../compat/runtime.js"
import { requireAccess } from "../handler/guards.js"
import { type CheckedRule, ruleOf } from "../model/AccessRule.js"
import { middlewareContext } from "../transport/Gate.js"
import { apiMiddleware } from "./apiMiddleware.js"
import { checkHandlers } from "./checkHandlers.js"
import { servingAuth } from "./servingAuth.js"
import { Authorization, GroupRules, middlewareOf } from "./withAccess.js"

/**
 * Enforces the rules that this API declares with `withAccess`. Provide it to the groups' handlers. Start-up stops if
 * those were built on a definition that lacks one of this API's rules, or its `Authentication`.
 *
 * @example
 * ```ts
 * const close = HttpApiEndpoint.post("close", "/close").pipe(withAccess({ roles: ["owner"] }))
 * const Api = HttpApi.make("api").add(HttpApiGroup.make("account").add(close).middleware(Authentication))
 *
 * const Account = HttpApiBuilder.group(Api, "account", (handlers) => handlers.handle("close", () => Effect.void)).pipe(
 *   Layer.provide([AuthenticationLive, AuthorizationLive(Api)])
 * )
 * ```
 */
export const AuthorizationLive = <Id extends string, Groups extends HttpApiGroup.Constraint>(
  api: HttpApi.HttpApi<Id, Groups>
): Layer.Layer<Authorization, never, TokenAuth> => {
  HttpApi.reflect(api, { onGroup: ({ group }) => checkHandlers(group), onEndpoint: () => {} })
  return layerInEachPlace(
    Effect.map(servingAuth("HttpApi"), (gate) => {
      // It admits the request itself, so that it does not matter whether `Authentication` was named before or after.
      const enforcing = (rule: CheckedRule): Authorization["Service"] =>
        apiMiddleware(gate, (claims) => requireAccess(rule, claims))
      let services = middlewareContext(gate, Authorization, enforcing({}))
      HttpApi.reflect(api, {
        onGroup: () => {},
        onEndpoint: ({ group, endpoint, middleware }) => {
          const keys = [...middleware].map(({ key }) => key)
          if (!Context.get(group.annotations, GroupRules).every((key) => keys.includes(key)))
            throw illegalArgument(
              `${group.identifier}.${endpoint.identifier} would miss its group's rule; add it before withAccess`
            )
          for (const rule of keys.flatMap((key) => ruleOf(key) ?? []))
            services = Context.add(services, middlewareOf(rule), enforcing(rule))
        }
      })
      return services
    })
  )
}
