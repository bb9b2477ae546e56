import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import { contextWith } from "../compat/runtime.js"
import { type RefreshToken, readRefreshToken } from "../formats/tokens/refreshToken.js"
import type { CookieScope } from "../http/cookieScope.js"
import type { ClaimsInput } from "../issuing/payload.js"
import { TokenIssuer } from "../issuing/TokenIssuer.js"
import type { Claims } from "../model/Claims.js"
import type { AuthConfigError, RefreshRefused, RevocationUnavailable } from "../model/errors.js"
import { Revocation } from "../revocation/Revocation.js"
import type { SessionSettings } from "../settings/sessionSettings.js"
import { makeEnforcer } from "../support/DeclaredChecks.js"
import { makeSessionAudit } from "./auditing.js"
import { declaredSessionClaims, type SessionClaimsService, sessionClaimsFor } from "./declaredClaims.js"
import { endAll, endByClaims, endById, endByRefreshToken } from "./ending.js"
import { FailedAttempts } from "./FailedAttempts.js"
import { listSessions, type SessionInfo } from "./listing.js"
import { type RefreshServices, refreshSession } from "./refreshing.js"
import type { SessionStore } from "./SessionStore.js"
import { defaultServiceName, unnamedService, warnOfUnnamedService } from "./serviceName.js"
import { agreeOnServiceName } from "./sharedName.js"
import { type SessionTokens, type StartOptions, startSession } from "./starting.js"

export interface SessionsService {
  /** Logs in someone whom the app has checked. */
  readonly start: (claims: ClaimsInput, options?: StartOptions) => Effect.Effect<SessionTokens, RevocationUnavailable>
  /** Uses the refresh token up, and gives the next with a new access token. */
  readonly refresh: (
    refreshToken: string | Redacted.Redacted<string>
  ) => Effect.Effect<SessionTokens, RefreshRefused | RevocationUnavailable>
  /** Ends the login and all of its access tokens. An id may be anyone's: for one from a client, use `endOwnSession`. */
  readonly end: (session: Claims | string) => Effect.Effect<void, RevocationUnavailable>
  /** The same for whoever holds one of the session's refresh tokens. Any other text ends nothing. */
  readonly endByRefreshToken: (
    refreshToken: string | Redacted.Redacted<string>
  ) => Effect.Effect<void, RevocationUnavailable>
  /** For `sessionResponse`: the same, recorded as the work of a new login. */
  readonly endReplaced?: ((refreshToken: string) => Effect.Effect<void, RevocationUnavailable>) | undefined
  /** `except` is the id of one session to spare. */
  readonly endAll: (
    sub: string,
    options?: { readonly except?: string | undefined }
  ) => Effect.Effect<void, RevocationUnavailable>
  /** The most recently used first. */
  readonly list: (sub: string) => Effect.Effect<ReadonlyArray<SessionInfo>, RevocationUnavailable>
  /** For how many seconds a refresh token can be of use, at most. */
  readonly refreshExpiresIn: number
  /** From `cookie_domain` and `cookie_secure`. Without it, cookies are `Secure` and stay with their host. */
  readonly cookieScope?: CookieScope | undefined
}

const tokenIn = (given: string | Redacted.Redacted<string>): RefreshToken | undefined =>
  readRefreshToken(Redacted.isRedacted(given) ? Redacted.value(given) : given)

export const makeSessions = (
  settings: SessionSettings,
  store: SessionStore,
  { isShared, claims: byOption }: { readonly isShared: boolean; readonly claims?: SessionClaimsService | undefined }
): Effect.Effect<SessionsService, AuthConfigError, TokenIssuer | Revocation | Scope.Scope> =>
  Effect.gen(function* () {
    const issuer = yield* TokenIssuer
    const service = settings.service ?? defaultServiceName(issuer.profile)
    if (isShared && settings.service === undefined && service === unnamedService) yield* warnOfUnnamedService
    yield* agreeOnServiceName("sessions", service, yield* Revocation)
    const services = { store, settings, service, issuer, revocation: yield* Revocation, audit: yield* makeSessionAudit }
    const enforcer = makeEnforcer(byOption)
    const failedAttempts = new FailedAttempts()

    const refreshingIn = (context: Context.Context<never>): RefreshServices => ({
      ...services,
      failedAttempts,
      sessionClaims: sessionClaimsFor(enforcer, context)
    })

    const sessions: SessionsService = {
      start: (claims, options) => startSession(services, claims, { ...options }),
      refresh: (token) =>
        contextWith((context: Context.Context<never>) => refreshSession(refreshingIn(context), tokenIn(token))),
      end: (session) => (typeof session === "string" ? endById(services, session) : endByClaims(services, session)),
      endByRefreshToken: (token) => endByRefreshToken(services, tokenIn(token), "logout"),
      endReplaced: (token) => endByRefreshToken(services, tokenIn(token), "replaced"),
      endAll: (sub, options) => endAll(services, sub, options?.except),
      list: (sub) => listSessions(services, sub),
      refreshExpiresIn: Math.ceil(Math.min(settings.idleLifetime, settings.maxLifetime) / 1000),
      cookieScope: settings.cookieScope
    }
    return declaredSessionClaims.register(sessions, enforcer)
  })
