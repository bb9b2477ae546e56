import type { HttpApi } from "@effect/platform/HttpApi"
import type { HttpApiGroup } from "@effect/platform/HttpApiGroup"
import { Transform } from "@effect/platform/OpenApi"
import * as Context from "effect/Context"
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
  <Id extends string, Groups extends HttpApiGroup.Any, E, R>(
    api: HttpApi<Id, Groups, E, R>
  ): HttpApi<Id, Groups, E, R> =>
    api.annotate(
      Transform,
      showingCookie(
        name,
        Context.getOrElse(api.annotations, Transform, () => undefined)
      )
    )
