import * as Clock from "effect/Clock"
import type * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import { dateTimeAt } from "../compat/runtime.js"
import { checkSubject } from "./ending.js"
import { isSubjectRevoked, type Keeping, loadAll } from "./records.js"
import { lapsesAt } from "./Session.js"
import type { Stored } from "./SessionStore.js"

export interface SessionInfo {
  readonly sessionId: string
  readonly label: string | undefined
  readonly startedAt: DateTime.Utc
  /** Its start or its latest refresh. A request with an access token does not count. */
  readonly lastUsedAt: DateTime.Utc
}

/** The sessions that can still be refreshed, the most recently used first. */
export const listSessions = (keeping: Keeping, sub: string): Stored<ReadonlyArray<SessionInfo>> =>
  Effect.gen(function* () {
    yield* checkSubject(sub)
    const records = yield* loadAll(keeping, sub, yield* keeping.store.idsOf(sub))
    const now = yield* Clock.currentTimeMillis
    const open = records.filter(
      ({ session }) => session.ended === undefined && now < lapsesAt(session, keeping.settings)
    )
    const revoked = yield* Effect.forEach(open, ({ session }) => isSubjectRevoked(keeping, session), {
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
