import { digestOf, fromColumn } from "../../sql/columns.js"
import type { Connection } from "../../sql/connection.js"
import type { Row } from "../../sql/Driver.js"
import type { SubjectEntry } from "../store.js"

/** What the tables hold on a token and its subject. */
export interface Found {
  readonly reason: string | undefined
  readonly subject: SubjectEntry | undefined
}

/** Always calls back within the timeout: with `undefined` when the database did not say. */
export type BatchReader = (tokenId: string, sub: string, done: (found: Found | undefined) => void) => void

type Batch = Array<{ readonly token: string; readonly subject: string; readonly done: Parameters<BatchReader>[2] }>

const maxBatch = 500

const reasonIn = (row: Row): string => fromColumn(row.reason ?? "")

/** SQLite lets a hand-written row hold any text as its time. Someone meant to revoke, and we can't tell up to when. */
const subjectIn = (row: Row): SubjectEntry => ({
  before: /^-?\d+$/.test(row.moment ?? "") ? Number(row.moment) : Number.POSITIVE_INFINITY,
  reason: reasonIn(row),
  except: typeof row.spared === "string" ? fromColumn(row.spared) : undefined
})

/**
 * Gathers checks into one statement: those of one turn of the event loop, and any that come while it waits for a
 * connection. A check never joins one that is on its way.
 */
export const batchingReader = ({ queries, send, spansRequests }: Connection): BatchReader => {
  const { read, tables, now, isAmong } = queries
  const select = read(
    `SELECT 'token' AS kind, digest, reason, NULL AS moment, NULL AS spared FROM ${tables.tokens}
     WHERE digest ${isAmong(":tokens")} AND expires_at > ${now}
     UNION ALL SELECT 'subject', digest, reason, CAST(issued_up_to AS TEXT), spared FROM ${tables.subjects}
     WHERE digest ${isAmong(":subjects")} AND expires_at > ${now}`
  )
  let open: Batch | undefined

  const close = (batch: Batch): void => {
    if (open === batch) open = undefined
  }

  const flush = (batch: Batch): void =>
    send(
      "check",
      (run) => {
        close(batch)
        const [tokens, subjects] = [batch.map(({ token }) => token), batch.map(({ subject }) => subject)]
        return select(run, { tokens: tokens.join(), subjects: subjects.join() })
      },
      (answer) => {
        close(batch)
        const ofKind = (name: string): ReadonlyMap<unknown, Row> =>
          new Map(answer?.value.filter(({ kind }) => kind === name).map((row) => [row.digest, row]))
        const [tokens, subjects] = [ofKind("token"), ofKind("subject")]
        for (const { token, subject, done } of batch) {
          const [ofToken, ofSubject] = [tokens.get(token), subjects.get(subject)]
          done(answer && { reason: ofToken && reasonIn(ofToken), subject: ofSubject && subjectIn(ofSubject) })
        }
      }
    )

  return (tokenId, sub, done) => {
    const check = { token: digestOf(tokenId), subject: digestOf(sub), done }
    if (!spansRequests) return flush([check])
    if (open === undefined || open.length >= maxBatch) {
      open = []
      setImmediate(flush, open)
    }
    open.push(check)
  }
}
