// No server code is reachable from here, so that an API definition can be bundled for a browser.

export type { InvalidReason } from "./core/tokens/Refusal.js"
export { Authentication } from "./effect/Authentication.js"
export { Claims, CurrentClaims } from "./model/Claims.js"
export {
  AccessDenied,
  AuthConfigError,
  type AuthError,
  KeyLoadError,
  KeySizeError,
  KeysUnavailable,
  RefreshRefused,
  RequestError,
  RevocationUnavailable,
  type StartupError,
  TokenExpired,
  TokenInvalid,
  TokenMissing,
  TokenRevoked
} from "./model/errors.js"
