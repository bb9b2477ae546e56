// No server code is reachable from here, so that an API definition can be bundled for a browser.

export { Authentication } from "./bindings/Authentication.js"
export { type Authorization, withAccess } from "./bindings/withAccess.js"
export { withCookieScheme } from "./bindings/withCookieScheme.js"
export type { InvalidReason } from "./formats/tokens/TokenProblem.js"
export type { StepUp } from "./http/challenge.js"
export type { AccessRule } from "./model/AccessRule.js"
export { Claims, CurrentClaims } from "./model/Claims.js"
export {
  AccessDenied,
  AuthConfigError,
  type AuthError,
  type HttpRefusal,
  KeyLoadError,
  KeySizeError,
  KeysUnavailable,
  OneTimeTokenRefused,
  RefreshRefused,
  RequestError,
  RevocationUnavailable,
  refusalOf,
  type StartupError,
  TokenExpired,
  TokenInvalid,
  TokenMissing,
  TokenRevoked
} from "./model/errors.js"
