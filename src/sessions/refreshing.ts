import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { catchDefect, catchError, illegalArgument } from "../compat/runtime.js"
import { nextToken, type RefreshToken } from "../formats/tokens/refreshToken.js"
import { issueProblemOf } from "../issuing/cannotIssue.js"
import type { ClaimsInput } from "../issuing/payload.js"
import { RefreshRefused, RevocationUnavailable, TokenRevoked } from "../model/errors.js"
import { countRefresh, type EndCause } from "../observability/metrics.js"
import { bounded } from "../support/background.js"
import { clockMargin } from "../util/limits.js"
import { quoted } from "../util/text.js"
import type { SessionClaimsService } from "./declaredClaims.js"
import { endSession, reasons } from "./ending.js"
import type { FailedAttempts } from "./FailedAttempts.js"
import { asClaims, isSubjectRevoked, load, loadLatest, recordOf, replace, type SessionRecord } from "./records.js"
import {
  type Attempt,
  accessTokensOf,
  answered,
  belongsTo,
  isTooEarly,
  lapsesAt,
  repeated,
  rotated,
  standingOf,
  type TokenStanding
} from "./Session.js"
import type { StoreEffect } from "./SessionStore.js"
import { type IssueServices, type SessionTokens, tokensOf } from "./starting.js"

export type RefreshEffect<A> = Effect.Effect<A, RefreshRefused | RevocationUnavailable>

export interface RefreshServices extends IssueServices {
  readonly failedAttempts: FailedAttempts
  /** `undefined` if it is in doubt whom to ask. */
  readonly sessionClaims: ReadonlyArray<SessionClaimsService> | undefined
}

const claimsMillis = 5000

const refuse = (detail: string): RefreshEffect<never> => Effect.fail(new RefreshRefused({ detail }))

const endAndRefuse = (services: RefreshServices, record: SessionRecord, cause: EndCause): RefreshEffect<never> =>
  Effect.andThen(
    endSession(services, record, cause),
    refuse(`its session was ended: ${record.session.ended ?? reasons[cause]}`)
  )

/** Two parties hold the session's tokens, and nothing tells which is the thief (RFC 9700 §4.14.2). */
const onReuse = (services: RefreshServices, record: SessionRecord): RefreshEffect<never> =>
  Effect.logWarning(
    `effect-token-auth: a refresh token of ${quoted(record.session.claims.sub)} was used again, so it may be stolen; ending the session ${record.id}`
  ).pipe(
    Effect.andThen(
      services.audit.reused(asClaims(record.session, record.id), new TokenRevoked({ reason: reasons.reuse }))
    ),
    Effect.andThen(endAndRefuse(services, record, "reuse"))
  )

/** The session and the token's standing in it, unless the session can't go on. */
const judge = (
  services: RefreshServices,
  attempt: Attempt,
  record: SessionRecord | undefined
): RefreshEffect<{ readonly seen: SessionRecord; readonly standing: TokenStanding }> => {
  if (record === undefined) return refuse("its session has ended, has expired or never was")
  const standing = standingOf(attempt, record.session, services.settings)
  if (standing === "foreign") return refuse("it names a session that did not give it out")
  if (!belongsTo(record.session, services.service))
    return refuse(`its session belongs to the service ${quoted(record.session.service)}; see [token.session] service`)
  if (record.session.ended !== undefined) return endAndRefuse(services, record, "logout")
  if (isTooEarly(record.session, services.settings)) return endAndRefuse(services, record, "not_before")
  if (attempt.arrival >= lapsesAt(record.session, services.settings))
    return refuse("its session is past idle_lifetime or max_lifetime")
  return Effect.succeed({ seen: record, standing })
}

/** A plain read will do for a token that it shows to be good. Nobody is logged out on one. */
const sessionOf = (services: RefreshServices, attempt: Attempt): StoreEffect<SessionRecord | undefined> =>
  Effect.flatMap(load(services, attempt.token.sessionId), (record) => {
    const { settings } = services
    const wouldEnd =
      record === undefined ||
      standingOf(attempt, record.session, settings) === "reused" ||
      attempt.arrival >= lapsesAt(record.session, settings)
    return wouldEnd ? loadLatest(services, attempt.token.sessionId) : Effect.succeed(record)
  })

const notNow = (): RevocationUnavailable =>
  new RevocationUnavailable({ message: "The session can't be refreshed now; try again shortly" })

const whoseClaims = Effect.logError(
  "effect-token-auth: a refresh got 503, since a SessionClaims layer stands where none of the app's several Sessions sees it. Give its function as the option claims of the one that it is for"
)

const ask = (
  source: SessionClaimsService,
  claims: ClaimsInput,
  id: string
): StoreEffect<Option.Option<ClaimsInput>> => {
  // The app's own error may quote a query or a password.
  const asking = Effect.mapError(
    Effect.suspend(() => source.current({ ...claims }, id)),
    () => ({ message: "failed" })
  )
  return bounded(claimsMillis, asking, (message) => ({ message })).pipe(
    Effect.tapError(({ message }) =>
      Effect.logWarning(`effect-token-auth: the claims of Sessions (or SessionClaims) ${message}, so a refresh got 503`)
    ),
    Effect.mapError(notNow)
  )
}

/** Of several that are asked, any may refuse, and each gets the claims that the last one gave. */
const presentClaims = (services: RefreshServices, record: SessionRecord): RefreshEffect<ClaimsInput> =>
  Effect.gen(function* () {
    if (services.sessionClaims === undefined) return yield* Effect.andThen(whoseClaims, Effect.fail(notNow()))
    const atLogin = record.session.claims
    let claims = atLogin
    for (const source of services.sessionClaims) {
      const answer = yield* ask(source, claims, record.id)
      if (Option.isNone(answer)) return yield* endAndRefuse(services, record, "refused")
      if (answer.value.sub !== atLogin.sub)
        return yield* Effect.die(illegalArgument("The claims of a refresh must keep the subject"))
      claims = answer.value
    }
    return claims
  })

/**
 * A deploy may ask for claims that a login has not got, and only a new login mends that. Any other fault in claims that
 * the app has just given is its own slip, which must not log everyone out.
 */
const onUnissued = (
  services: RefreshServices,
  record: SessionRecord,
  claims: ClaimsInput,
  defect: unknown
): RefreshEffect<never> => {
  const problem = issueProblemOf(defect)
  if (problem === undefined || (problem.kind === "input" && claims !== record.session.claims)) return Effect.die(defect)
  return Effect.logWarning(
    `effect-token-auth: ending the session ${record.id}, since its claims no longer make a token: ${problem.detail}`
  ).pipe(
    Effect.andThen(endSession(services, record, "refused")),
    Effect.andThen(refuse(`its session was ended: ${problem.detail}`))
  )
}

/** An id that the session is about to forget could never be revoked, so it is revoked now. */
const revokeForgotten = (
  { revocation }: RefreshServices,
  seen: SessionRecord,
  next: SessionRecord,
  now: number
): StoreEffect<void> => {
  const forgotten = accessTokensOf(seen.id, seen.session).slice(
    0,
    seen.session.expiries.length + 1 - next.session.expiries.length
  )
  return Effect.forEach(
    forgotten.filter(({ exp }) => exp.getTime() + clockMargin > now),
    (token) => revocation.revoke(token, { reason: "replaced" }),
    { discard: true }
  )
}

/** Each lost round means that another request wrote between two round trips. */
const maxRounds = 10

const overtaken = (): RefreshEffect<never> =>
  Effect.fail(new RevocationUnavailable({ message: "The session has been refreshed meanwhile; try again" }))

/**
 * A rotation that times out may be made all the same, and then nobody has its token. So `grace` begins with a second
 * write, after the first is confirmed. If that one fails, the tokens still go out: they are good whether it is made or not.
 */
const beginGrace = (services: RefreshServices, record: SessionRecord): RefreshEffect<void> =>
  Effect.gen(function* () {
    const next = recordOf(record.id, answered(record.session, Math.floor(yield* Clock.currentTimeMillis)))
    const held = yield* catchError(replace(services, record, next), () => Effect.succeed(next))
    if (held === next || held?.session.current !== record.session.current || held.session.ended !== undefined) return
    if (held.session.previous?.unanswered) return yield* beginGrace(services, held)
    // Another request has given the same token out.
    if (services.settings.grace === 0 && !services.settings.lateRetry) return yield* onReuse(services, held)
  })

const refresh = (services: RefreshServices, attempt: Attempt): RefreshEffect<SessionTokens> =>
  Effect.gen(function* () {
    const [{ settings, service }, { token }] = [services, attempt]
    let judged = yield* judge(services, attempt, yield* sessionOf(services, attempt))
    if (judged.standing === "reused") return yield* onReuse(services, judged.seen)
    const claims = yield* presentClaims(services, judged.seen)

    // The token's time is taken before the check, so a `revokeSubject` that the check misses covers the token itself.
    // It is never before the session's start, which may be just after an earlier one.
    const now = Math.max(Math.floor(yield* Clock.currentTimeMillis), judged.seen.session.startedAt)
    if (yield* isSubjectRevoked(services, judged.seen.session))
      return yield* endAndRefuse(services, judged.seen, "revoked")

    for (let round = 0; round < maxRounds; round++) {
      const { seen, standing } = judged
      const isRepeat = standing === "just-replaced" || standing === "owed"
      const session = { ...seen.session, service }
      const next = recordOf(
        seen.id,
        isRepeat ? repeated(session, now, settings) : rotated(session, token, now, settings)
      )
      const successor = nextToken(token, next.session.previous?.seed ?? "", session)

      // All that can fail comes before the write that uses the token up.
      const tokens = yield* catchDefect(tokensOf(services, next, successor, claims, now), (defect) =>
        onUnissued(services, seen, claims, defect)
      )
      if (!isRepeat) yield* revokeForgotten(services, seen, next, now)
      const held = next.text === seen.text ? next : yield* replace(services, seen, next)
      if (held === next) {
        if (standing !== "just-replaced") yield* beginGrace(services, next)
        return yield* Effect.as(countRefresh(isRepeat ? "repeated" : "rotated"), tokens)
      }

      // Another request was first, and this one may repeat it.
      judged = yield* judge(services, attempt, held)
      // The token was good when it arrived, so our own delay must not count as its reuse.
      if (judged.standing === "reused")
        return yield* settings.grace === 0 ? onReuse(services, judged.seen) : overtaken()
    }
    return yield* overtaken()
  })

export const refreshSession = (
  services: RefreshServices,
  token: RefreshToken | undefined
): RefreshEffect<SessionTokens> =>
  Effect.gen(function* () {
    if (token === undefined) return yield* refuse("it is not a refresh token")
    const { failedAttempts } = services
    const arrival = Math.floor(yield* Clock.currentTimeMillis)
    const tokens = yield* Effect.tapError(
      refresh(services, { token, arrival, failedAt: failedAttempts.of(token) }),
      ({ _tag }) => Effect.sync(() => _tag === "RevocationUnavailable" && failedAttempts.add(token, arrival))
    )
    failedAttempts.forget(token)
    return tokens
  }).pipe(Effect.tapError(({ _tag }) => countRefresh(_tag === "RefreshRefused" ? "refused" : "unavailable")))
