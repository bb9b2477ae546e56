import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { illegalArgument } from "../compat/runtime.js"
import { isOfLineage, isSessionId, type RefreshToken } from "../formats/tokens/refreshToken.js"
import type { Claims } from "../model/Claims.js"
import { RevocationUnavailable } from "../model/errors.js"
import { isId } from "../model/validateFields.js"
import type { EndCause } from "../observability/metrics.js"
import { quoted } from "../util/text.js"
import { loadAll, loadLatest, recordOf, replace, type SessionRecord, type SessionServices } from "./records.js"
import { accessTokensOf, belongsTo, lapsesAt } from "./Session.js"
import type { StoreEffect } from "./SessionStore.js"

/** What the revocation of an access token says of each cause. */
export const reasons: Readonly<Record<EndCause, string>> = {
  logout: "logout",
  reuse: "refresh token reused",
  revoked: "subject revoked",
  refused: "refused by SessionClaims",
  limit: "max_per_subject",
  replaced: "replaced by a new login",
  not_before: "not_before"
}

/** Each lost attempt means that a whole refresh came between two round trips. */
const maxAttempts = 100

/** From here on the session gives no token, so the ids that it holds are all that there are. */
const markEnded = (
  services: SessionServices,
  first: SessionRecord,
  cause: EndCause
): StoreEffect<SessionRecord | undefined> =>
  Effect.gen(function* () {
    let record: SessionRecord | undefined = first
    for (let attempt = 1; record !== undefined && record.session.ended === undefined; attempt++) {
      if (attempt > maxAttempts) return yield* new RevocationUnavailable({ message: "The session is busy; try again" })
      const ended: SessionRecord = recordOf(record.id, { ...record.session, ended: reasons[cause] })
      record = yield* replace(services, record, ended)
      if (record === ended) yield* services.audit.ended(ended.session.claims.sub, ended.id, cause)
    }
    return record
  })

/** Ends a session and its access tokens. The entry goes last, so a later call finishes what a failed one left. */
export const endSession = (services: SessionServices, seen: SessionRecord, cause: EndCause): StoreEffect<void> =>
  Effect.gen(function* () {
    const record = yield* markEnded(services, seen, cause)
    if (record === undefined) return
    const { id, session, text } = record
    const revocations = accessTokensOf(id, session).map((token) =>
      services.revocation.revoke(token, { reason: session.ended })
    )
    // The newest goes last, since the client may need it to repeat its logout.
    yield* Effect.all(revocations.slice(0, -1), { concurrency: "unbounded" })
    yield* Effect.all(revocations.slice(-1))
    yield* services.store.swap(id, text, undefined, 0)
    yield* services.store.remove(session.claims.sub, [id])
  }).pipe(Effect.uninterruptible)

/** Ends the session if it exists, is this service's, and `may` agrees. */
const endIf = (
  services: SessionServices,
  id: unknown,
  may: (record: SessionRecord) => boolean,
  onForeign: (record: SessionRecord) => Effect.Effect<void> = () => Effect.void,
  cause: EndCause = "logout"
): StoreEffect<void> =>
  isSessionId(id)
    ? Effect.flatMap(loadLatest(services, id), (record) => {
        if (record === undefined || !may(record)) return Effect.void
        return belongsTo(record.session, services.service) ? endSession(services, record, cause) : onForeign(record)
      })
    : Effect.void

export const endById = (services: SessionServices, id: string): StoreEffect<void> => endIf(services, id, () => true)

/** This service took the session's access token, so the two may well be meant as one. */
const warnOfForeignLogout = ({ id, session }: SessionRecord): Effect.Effect<void> =>
  Effect.logWarning(
    `effect-token-auth: a logout left the session ${id} alive, since it belongs to the service ${quoted(session.service)}. If both are to share their logins, set [token.session] service to that here`
  )

/** Another issuer's `sid` may name anything. The token itself ends in any case. */
export const endByClaims = (services: SessionServices, claims: Claims): StoreEffect<void> =>
  Effect.andThen(
    endIf(services, claims.custom.sid, ({ session }) => session.claims.sub === claims.sub, warnOfForeignLogout),
    services.revocation.revoke(claims, { reason: reasons.logout })
  )

export const endByRefreshToken = (
  services: SessionServices,
  token: RefreshToken | undefined,
  cause: EndCause
): StoreEffect<void> =>
  token === undefined
    ? Effect.void
    : endIf(services, token.sessionId, ({ session }) => isOfLineage(token, session), undefined, cause)

/** A logout that quietly did nothing would leave sessions alive, so a bad argument is a defect. */
export const checkSubject = (sub: unknown): Effect.Effect<void> =>
  isId(sub) ? Effect.void : Effect.die(illegalArgument("Sessions needs a subject that is not empty"))

/** One that fails does not keep the others from ending. */
export const endAll = (services: SessionServices, sub: string, except: string | undefined): StoreEffect<void> =>
  Effect.gen(function* () {
    yield* checkSubject(sub)
    const ids = (yield* services.store.idsOf(sub)).filter((id) => id !== except)
    const ends = yield* Effect.forEach(ids, (id) => Effect.exit(endById(services, id)), { concurrency: 16 })
    yield* Effect.all(ends)
  }).pipe(Effect.uninterruptible)

/** Ends as many of a subject's other sessions as a new one needs: those that are over, then the least recently used. */
export const makeRoom = (services: SessionServices, sub: string, others: ReadonlyArray<string>): StoreEffect<void> =>
  Effect.gen(function* () {
    const room = services.settings.maxPerSubject - 1
    if (others.length <= room) return
    const now = yield* Clock.currentTimeMillis
    const lastUse = ({ session }: SessionRecord): number =>
      session.ended === undefined && now < lapsesAt(session, services.settings) ? session.usedAt : -1
    const records = (yield* loadAll(services, sub, others)).toSorted((a, b) => lastUse(a) - lastUse(b))
    const surplus = records.slice(0, Math.max(records.length - room, 0))
    yield* Effect.forEach(surplus, (record) => endSession(services, record, "limit"), { concurrency: 16 })
  })
