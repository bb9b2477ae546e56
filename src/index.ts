export * from "./api.js"
export type { LapseError } from "./auth/decision.js"
export type { Exchange } from "./auth/Exchange.js"
export { PathMatcher, type PathMatcherService } from "./auth/PathMatcher.js"
export { TokenAuth, TokenAuthLive } from "./auth/TokenAuth.js"
export type { TokenAuthService, TransportSupport } from "./auth/TokenAuthService.js"
export { AuthorizationLive } from "./bindings/AuthorizationLive.js"
export { AuthenticationLive, authRouterMiddleware } from "./bindings/middleware.js"
export type { JwtAlgorithm } from "./formats/keys/algorithms.js"
export { CurrentToken } from "./handler/CurrentToken.js"
export { claimsAs, requirePermission, requireRecentLogin, requireRole } from "./handler/guards.js"
export { OptionalClaims } from "./handler/OptionalClaims.js"
export { whileAuthenticated } from "./handler/whileAuthenticated.js"
export type { DpopMode } from "./http/challenge.js"
export type { Headers as CallHeaders } from "./http/origin.js"
export { KeyLoader, type KeyLoaderService, type KeySource } from "./keys/KeyLoader.js"
export type { Call, Transport } from "./model/Call.js"
export {
  type ResourceMetadata,
  type SettingsMembers,
  type TransportSettings,
  transportSettingsOf
} from "./model/TransportSettings.js"
export { AuthAudit, type AuthAuditService, type AuthEvent, type SessionEvent } from "./observability/AuthAudit.js"
export type { Refusal } from "./observability/refusalLog.js"
export { RevocationLive, RevocationRedis } from "./revocation/live.js"
export { RevocationMemory } from "./revocation/memory.js"
export {
  Revocation,
  type RevocationService,
  type RevokeOptions,
  type RevokeSubjectOptions,
  type TokenReference
} from "./revocation/Revocation.js"
export { makeRevocation, type RevocationStore, revocationOf, type SubjectEntry } from "./revocation/store.js"
export { storeTimeout } from "./revocation/storeTimeout.js"
export {
  RevocationControl,
  type RevocationControlService,
  type RevocationEntry,
  RevocationTest
} from "./revocation/test.js"
export type { IssuerSettings } from "./settings/issuerSettings.js"
export type {
  AdmissionOptions,
  CedarOptions,
  IntrospectionOptions,
  IssuerOptions,
  KeyLoaderOptions,
  KeyMaterial,
  PathOptions,
  TokenAuthConfigOptions,
  TokenAuthOptions,
  TokenVerifierOptions
} from "./settings/options.js"
export type { RedisOptions } from "./settings/redisSettings.js"
export type { FiberState, Operation } from "./support/immediate.js"
export { authMiddleware } from "./transport/http.js"
export { RequiredClaims } from "./transport/RequiredClaims.js"
export { requireSameOrigin } from "./transport/requireSameOrigin.js"
export type { RequiredClaimsService } from "./verification/requiredClaims.js"
export { TokenVerifier, type TokenVerifierService, type VerifyError } from "./verification/TokenVerifier.js"
