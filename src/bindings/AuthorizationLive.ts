import * as HttpApi from "@effect/platform/HttpApi"
import type { HttpApiGroup } from "@effect/platform/HttpApiGroup"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type { TokenAuth } from "../auth/TokenAuth.js"
import { layerInEachPlace } from "../compat/layers.js"
import { requireAccess } from "../handler/guards.js"
import { type CheckedRule, ruleOf } from "../model/AccessRule.js"
import { middlewareContext } from "../transport/Gate.js"
import { apiMiddleware } from "./apiMiddleware.js"
import { checkHandlers } from "./checkHandlers.js"
import { servingApi } from "./servingAuth.js"
import { Authorization, middlewareOf } from "./withAccess.js"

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
export const AuthorizationLive = <Id extends string, Groups extends HttpApiGroup.Any, E, R>(
  api: HttpApi.HttpApi<Id, Groups, E, R>
): Layer.Layer<Authorization, never, TokenAuth> => {
  HttpApi.reflect(api, { onGroup: ({ group }) => checkHandlers(group), onEndpoint: () => {} })
  return layerInEachPlace(
    Effect.map(servingApi, (gate) => {
      // It admits the request itself, since the platform runs an endpoint's middleware before its group's.
      const enforcing = (rule: CheckedRule): Authorization["Type"] =>
        apiMiddleware(gate, (claims) => requireAccess(rule, claims))
      let services = middlewareContext(gate, Authorization, enforcing({}))
      HttpApi.reflect(api, {
        onGroup: () => {},
        onEndpoint: ({ middleware }) => {
          for (const rule of [...middleware].flatMap(({ key }) => ruleOf(key) ?? []))
            services = Context.add(services, middlewareOf(rule), enforcing(rule))
        }
      })
      return services
    })
  )
}
