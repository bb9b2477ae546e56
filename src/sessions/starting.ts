import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import { illegalArgument, type Moment, millisOf, provideNow } from "../compat/runtime.js"
import { firstToken, type RefreshToken } from "../formats/tokens/refreshToken.js"
import type { ClaimsInput } from "../issuing/payload.js"
import type { TokenIssuerService } from "../issuing/TokenIssuer.js"
import { clockMargin } from "../util/limits.js"
import { checkSubject, makeRoom } from "./ending.js"
import { isSubjectRevokedStrictly, recordOf, replace, type SessionRecord, type SessionServices } from "./records.js"
import { type AccessToken, accessTokensOf, authTimeOf, deadlineOf, isTooEarly, newSession } from "./Session.js"
import type { StoreEffect } from "./SessionStore.js"
import { notYet, startTime } from "./startTime.js"

export interface SessionTokens {
  readonly accessToken: string
  readonly refreshToken: string
  /** Of the access token, in seconds. */
  readonly expiresIn: number
  /** The access token's `sid` claim. */
  readonly sessionId: string
}

export interface StartOptions {
  /** Such as a device's name. It is cut to 256 characters. */
  readonly label?: string | undefined
  /**
   * When the app began to check the password. After a `revokeSubject` since then, as by a reset, the start fails as in
   * an outage, so that the old password is checked again.
   */
  readonly checkedSince?: Date | Moment | undefined
}

export interface IssueServices extends SessionServices {
  readonly issuer: TokenIssuerService
}

const ages = new WeakMap<SessionTokens, number>()

/** For how many milliseconds the session had lasted when these tokens were made. */
export const sessionAgeOf = (tokens: SessionTokens): number | undefined => ages.get(tokens)

const maxLabelLength = 256

const sessionsOwn = ["jti", "sid", "nbf"]

/** An access token of the session's latest rotation, issued at exactly `now`, and `refreshToken` beside it. */
export const tokensOf = (
  { issuer, settings }: IssueServices,
  { id, session }: SessionRecord,
  refreshToken: RefreshToken,
  claims: ClaimsInput,
  now: number
): Effect.Effect<SessionTokens> => {
  const taken = sessionsOwn.find((name) => claims[name] !== undefined)
  if (taken !== undefined) return Effect.die(illegalArgument(`A session's claims can't hold "${taken}"`))
  const { jti, exp } = accessTokensOf(id, session).at(-1) as AccessToken
  const expiresIn = Math.min(now + settings.accessLifetime, exp.getTime(), deadlineOf(session, settings)) - now
  return Effect.map(
    provideNow(issuer.issue({ ...claims, jti, sid: id, auth_time: authTimeOf(session) }, { expiresIn }), () => now),
    (accessToken) => {
      const tokens = {
        accessToken,
        refreshToken: refreshToken.text,
        expiresIn: Math.ceil(expiresIn / 1000),
        sessionId: id
      }
      ages.set(tokens, now - session.startedAt)
      return tokens
    }
  )
}

const checkNotRevokedSince = (services: SessionServices, sub: string, since: Date | Moment): StoreEffect<void> => {
  const time = since instanceof Date ? since.getTime() : DateTime.isDateTime(since) ? millisOf(since) : Number.NaN
  if (Number.isNaN(time)) return Effect.die(illegalArgument("checkedSince must be a Date or a DateTime"))
  return Effect.flatMap(
    isSubjectRevokedStrictly(services, { claims: { sub }, startedAt: time, endsAt: time }),
    (isRevoked) => (isRevoked ? notYet(sub, "it was revoked while its login was being checked") : Effect.void)
  )
}

export const startSession = (
  services: IssueServices,
  claims: ClaimsInput,
  { label, checkedSince }: StartOptions
): StoreEffect<SessionTokens> =>
  Effect.gen(function* () {
    const { store, settings, service } = services
    yield* checkSubject(claims.sub)
    const now = yield* startTime(services, claims.sub, services.issuer.profile?.timeStep ?? 1000)
    if (isTooEarly({ startedAt: now }, settings)) return yield* notYet(claims.sub, "not_before is still to come")
    // After `now` is taken, so that a revocation which this misses covers the session itself.
    if (checkedSince !== undefined) yield* checkNotRevokedSince(services, claims.sub, checkedSince)
    const [token, lineage] = firstToken()
    // A label is often a User-Agent, which the client chooses.
    const login = { service, claims, label: label?.slice(0, maxLabelLength).toWellFormed(), ...lineage }
    const record = recordOf(token.sessionId, newSession(login, token, now, settings))
    const tokens = yield* tokensOf(services, record, token, claims, now)

    // In this order, an id that names no entry is one that has expired. Nobody has a token until both are written.
    yield* replace(services, undefined, record)
    const ids = yield* store.add(claims.sub, record.id, settings.maxLifetime + clockMargin)
    // Only those before it: a login that came in between makes room for itself.
    yield* makeRoom(services, claims.sub, ids.includes(record.id) ? ids.slice(0, ids.indexOf(record.id)) : ids)
    yield* services.audit.started(claims.sub, record.id)
    return tokens
  })
