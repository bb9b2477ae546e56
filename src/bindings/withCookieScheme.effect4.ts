import * as Context from "effect/Context"
import type { HttpApi } from "effect/http-api/HttpApi"
import type * as HttpApiGroup from "effect/http-api/HttpApiGroup"
import { Transform } from "effect/http-api/OpenApi"
import { showingCookie } from "../model/openApi.js"

/**
 * Makes OpenAPI offer the cookie of this name, which is the `cookie` setting, wherever it offers the bearer scheme.
 *
 * @example
 * ```ts
 * const account = HttpApiGroup.make("account").add(HttpApiEndpoint.get("me", "/me")).middleware(Authentication)
 *
 * const Api = HttpApi.make("api").add(account).pipe(withCookieScheme("session"))
 * ```
 */
export const withCookieScheme =
  (name: string) =>
  <Id extends string, Groups extends HttpApiGroup.Constraint>(api: HttpApi<Id, Groups>): HttpApi<Id, Groups> =>
    api.annotate(Transform, showingCookie(name, Context.getOrUndefined(api.annotations, Transform)))
