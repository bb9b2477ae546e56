import * as HttpApiMiddleware from "@effect/platform/HttpApiMiddleware"
import * as HttpApiSecurity from "@effect/platform/HttpApiSecurity"
import { CurrentClaims } from "../model/Claims.js"
import { RequestError } from "../model/errors.js"

/**
 * For `HttpApi`. It guards exactly the groups and endpoints that name it, whatever `exclude_paths` says, and puts the
 * bearer scheme and the errors into OpenAPI. `AuthenticationLive` implements it.
 *
 * @example
 * ```ts
 * const account = HttpApiGroup.make("account").add(HttpApiEndpoint.get("me", "/me")).middleware(Authentication)
 * ```
 */
export class Authentication extends HttpApiMiddleware.Tag<Authentication>()("effect-token-auth/Authentication", {
  failure: RequestError,
  provides: CurrentClaims,
  security: { bearer: HttpApiSecurity.bearer }
}) {}
