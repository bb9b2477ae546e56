import * as HttpApiMiddleware from "effect/http-api/HttpApiMiddleware"
import * as HttpApiSecurity from "effect/http-api/HttpApiSecurity"
import type { CurrentClaims } from "../model/Claims.js"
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
export class Authentication extends HttpApiMiddleware.Service<Authentication, { provides: CurrentClaims }>()(
  "effect-token-auth/Authentication",
  // As a list, since a union would have one status for all of its members.
  { error: RequestError.members, security: { bearer: HttpApiSecurity.bearer } }
) {}
