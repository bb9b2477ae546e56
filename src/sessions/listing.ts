import * as Clock from "effect/Clock"
import type * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import { dateTimeAt } from "../compat/runtime.js"
import { checkSubject } from "./ending.js"
import { isSubjectRevoked, loadAll, type SessionServices } from "./records.js"
import { lapsesAt } from "./Session.js"
import type { StoreEffect } from "./SessionStore.js"

export interface SessionInfo {
  readonly sessionId: string
  readonly label: string | undefined
  readonly startedAt: DateTime.Utc
  /** Its start or its latest refresh. A request with an access token does not count. */
  readonly lastUsedAt: DateTime.Utc
}

/** The sessions that can still be refreshed, the most recently used first. */
export const listSessions = (services: SessionServices, sub: string): StoreEffect<ReadonlyArray<SessionInfo>> =>
  Effect.gen(function* () {
    yield* checkSubject(sub)
    const records = yield* loadAll(services, sub, yield* services.store.idsOf(sub))
    const now = yield* Clock.currentTimeMillis
    const open = records.filter(
      ({ session }) => session.ended === undefined && now < lapsesAt(session, services.settings)
    )
    const revoked = yield* Effect.forEach(open, ({ session }) => isSubjectRevoked(services, session), {
      concurrency: "unbounded"
    })
    return open
      .filter((_, index) => !revoked[index])
      .toSorted((a, b) => a.session.usedAt - b.session.usedAt)
      .toReversed()
      .map(({ id, session: { label, startedAt, usedAt } }) => ({
        sessionId: id,
        label,
        startedAt: dateTimeAt(startedAt),
        lastUsedAt: dateTimeAt(usedAt)
      }))
  })
