import { randomUUID } from "node:crypto"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { dateTimeAt } from "../compat/runtime.js"
import { validated } from "../compat/schema.js"
import { Claims } from "../model/Claims.js"
import { RevocationUnavailable } from "../model/errors.js"
import type { RevocationService } from "../revocation/Revocation.js"
import { needsAnswer } from "../revocation/unanswered.js"
import type { SessionSettings } from "../settings/sessionSettings.js"
import type { SessionAudit } from "./auditing.js"
import { belongsTo, decodeSession, keepUntil, type Session } from "./Session.js"
import type { SessionStore, StoreEffect } from "./SessionStore.js"

/** What the work on sessions consults. */
export interface SessionServices {
  readonly store: SessionStore
  readonly revocation: RevocationService
  readonly settings: SessionSettings
  readonly audit: SessionAudit
  /** Other services' sessions are left alone. Only the command line may have none. */
  readonly service: string | undefined
}

/** A session, and the text that a write must find for it to be unchanged. */
export interface SessionRecord {
  readonly id: string
  readonly session: Session
  readonly text: string
}

export const recordOf = (id: string, session: Session): SessionRecord => ({
  id,
  session,
  text: JSON.stringify(session)
})

// Perhaps a later version wrote it, during a deploy. That must not look like a logout.
const unreadable = (id: string): StoreEffect<never> =>
  Effect.andThen(
    Effect.logError(`effect-token-auth: the entry of the session ${id} can't be read by this version`),
    new RevocationUnavailable({ message: "The session could not be read; try again shortly" })
  )

const decode = (id: string, text: string | undefined): StoreEffect<SessionRecord | undefined> => {
  if (text === undefined) return Effect.succeed(undefined)
  const session = decodeSession(text)
  return session === undefined ? unreadable(id) : Effect.succeed({ id, session, text })
}

export const load = ({ store }: SessionServices, id: string): StoreEffect<SessionRecord | undefined> =>
  Effect.flatMap(store.read([id]), ([text]) => decode(id, text))

/**
 * Some hosts answer `read` from a replica, which may lack the latest rotation or the whole session. A swap can't be
 * answered from there, and this one never writes, since no entry has that text.
 */
export const readLatest = (store: SessionStore, id: string): StoreEffect<string | undefined> =>
  store.swap(id, "?", undefined, 0)

/** For a conclusion that no write follows to confirm it. */
export const loadLatest = ({ store }: SessionServices, id: string): StoreEffect<SessionRecord | undefined> =>
  Effect.flatMap(readLatest(store, id), (text) => decode(id, text))

/** This service's sessions among a subject's, as far as they can be read. The ids of those that have expired are dropped on the way. */
export const loadAll = (
  { store, service }: SessionServices,
  sub: string,
  ids: ReadonlyArray<string>
): StoreEffect<ReadonlyArray<SessionRecord>> =>
  Effect.gen(function* () {
    const read = yield* store.read(ids)
    const texts = yield* Effect.forEach(
      ids,
      (id, index) => (read[index] === undefined ? readLatest(store, id) : Effect.succeed(read[index])),
      { concurrency: 16 }
    )
    const expired = ids.filter((_, index) => texts[index] === undefined)
    if (expired.length > 0) yield* store.remove(sub, expired)
    return ids.flatMap((id, index) => {
      const text = texts[index] ?? ""
      const session = decodeSession(text)
      return session === undefined || !belongsTo(session, service) ? [] : [{ id, session, text }]
    })
  })

/** Writes `next` unless someone else has written since `seen` was read. It gives what the store then holds. */
export const replace = (
  { store, settings }: SessionServices,
  seen: SessionRecord | undefined,
  next: SessionRecord
): StoreEffect<SessionRecord | undefined> =>
  Effect.gen(function* () {
    const lifetime = Math.ceil(keepUntil(next.session, settings) - (yield* Clock.currentTimeMillis))
    const found = yield* store.swap(next.id, seen?.text, next.text, Math.max(lifetime, 1))
    return found === seen?.text ? next : yield* decode(next.id, found)
  })

type Login = Pick<Session, "claims" | "startedAt" | "endsAt">

/** The session in the terms of `Revocation` and the audit: a token that was issued at its start. */
export const asClaims = ({ claims: { sub }, startedAt, endsAt }: Login, tokenId: string): Claims =>
  new Claims({ sub, tokenId, iat: dateTimeAt(startedAt), exp: dateTimeAt(endsAt) }, validated)

const isRevoked = ({ revocation }: Pick<SessionServices, "revocation">, claims: Claims): StoreEffect<boolean> =>
  revocation.check(claims).pipe(
    Effect.as(false),
    Effect.catchTag("TokenRevoked", () => Effect.succeed(true))
  )

/** Whether `revokeSubject` has been called since the session began. No cache has an answer for a new id. */
export const isSubjectRevoked = (services: Pick<SessionServices, "revocation">, session: Login): StoreEffect<boolean> =>
  isRevoked(services, asClaims(session, randomUUID()))

/** The same, but an outage fails whatever `on_error` says. */
export const isSubjectRevokedStrictly: typeof isSubjectRevoked = (services, session) =>
  isRevoked(services, needsAnswer(asClaims(session, randomUUID())))
