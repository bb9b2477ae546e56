import * as Effect from "effect/Effect"
import { callback } from "../../compat/runtime.js"
import { RevocationUnavailable } from "../../model/errors.js"
import { digestOf, forEver, lifetimeColumn, toColumn } from "../../sql/columns.js"
import { askOn, type Connection } from "../../sql/connection.js"
import { entriesIn } from "../../sql/entries.js"
import { keptIn } from "../../support/places.js"
import { keptPastExpiry, notConfirmed, type RevocationStore, revocationOf } from "../store.js"
import { unanswered } from "../unanswered.js"
import { batchingReader } from "./reader.js"

export const sqlRevocationStore = (connection: Connection): RevocationStore => {
  const { queries, onError, place } = connection
  const { tables, write, now, greatest } = queries
  const [confirm, ask] = [askOn(connection, notConfirmed), askOn(connection, new RevocationUnavailable().message)]
  const [read, once] = [batchingReader(connection), entriesIn(queries, tables.once)]

  const expiry = `coalesce(${now} + CAST(:lifetime AS BIGINT), ${forEver})`
  const keepLonger = `expires_at = ${greatest("held.expires_at", "excluded.expires_at")}`
  const hasExpired = `held.expires_at <= ${now}`
  const newIf = (condition: string, column: string): string =>
    `${column} = CASE WHEN ${condition} THEN excluded.${column} ELSE held.${column} END`

  const putToken = write(
    `INSERT INTO ${tables.tokens} AS held (digest, token_id, reason, expires_at) VALUES (:digest, :id, :reason, ${expiry})
     ON CONFLICT (digest) DO UPDATE SET ${newIf(hasExpired, "reason")}, ${keepLonger}`
  )

  // It merges as the memory store does.
  const isLater = `${hasExpired} OR held.issued_up_to <= excluded.issued_up_to`
  const putSubject = write(
    `INSERT INTO ${tables.subjects} AS held (digest, subject, reason, issued_up_to, spared, expires_at)
     VALUES (:digest, :id, :reason, CAST(:before AS BIGINT), :except, ${expiry})
     ON CONFLICT (digest) DO UPDATE SET ${newIf(isLater, "reason")}, ${newIf(isLater, "issued_up_to")}, ${keepLonger},
     spared = CASE WHEN ${isLater} OR held.spared = excluded.spared THEN excluded.spared END`
  )

  const columnsOf = (id: string, reason: string, lifetime: number) => ({
    digest: digestOf(id),
    id: toColumn(id),
    reason: toColumn(reason),
    lifetime: Number.isFinite(lifetime) ? lifetimeColumn(lifetime) : null
  })

  return keptIn<RevocationStore>(place, {
    putToken: (tokenId, reason, lifetime) =>
      Effect.asVoid(confirm("write", (run) => putToken(run, columnsOf(tokenId, reason, lifetime)))),
    putSubject: (sub, { before, reason, except }, lifetime) =>
      Effect.asVoid(
        confirm("write", (run) =>
          putSubject(run, {
            ...columnsOf(sub, reason, lifetime),
            before: String(Math.floor(before)),
            except: except === undefined ? null : toColumn(except)
          })
        )
      ),
    putOnce: (key, value, lifetime) => ask("write", (run) => once.swap(run, key, undefined, value, lifetime)),
    clockMargin: keptPastExpiry,
    check: (claims) =>
      callback((resume) =>
        read(claims.tokenId, claims.sub, (found) => {
          if (found === undefined) resume(unanswered(claims, onError))
          else resume(revocationOf(claims, found.reason, found.subject) ?? Effect.void)
        })
      )
  })
}
