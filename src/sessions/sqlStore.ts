import { digestOf, lifetimeColumn, toColumn } from "../sql/columns.js"
import { askOn, type Connection } from "../sql/connection.js"
import type { Row } from "../sql/Driver.js"
import { entriesIn } from "../sql/entries.js"
import type { Query } from "../sql/queries.js"
import { keptIn } from "../support/places.js"
import { noAnswer, type SessionStore } from "./SessionStore.js"

// A subject's ids are one row, whose lock puts simultaneous logins in an order. Each id is a line, in JSON.

const lineOf = (id: string): string => `\n${JSON.stringify(id)}`

const idsIn = ([row]: ReadonlyArray<Row>): ReadonlyArray<string> =>
  (row?.ids ?? "")
    .split("\n")
    .slice(1)
    .map((line) => JSON.parse(line))

/** SQLite before 3.46 parses only about thirty nested calls. */
const maxRemoved = 16

export const sqlSessionStore = (connection: Connection): SessionStore => {
  const { tables, read, write, now, greatest } = connection.queries
  const ask = askOn(connection, noAnswer)
  const sessions = entriesIn(connection.queries, tables.sessions)

  const select = read(`SELECT digest, ids FROM ${tables.sessionIds} WHERE digest = :digest AND expires_at > ${now}`)
  const append = write(
    `INSERT INTO ${tables.sessionIds} AS held (digest, subject, ids, expires_at)
     VALUES (:digest, :subject, :line, ${now} + CAST(:lifetime AS BIGINT))
     ON CONFLICT (digest) DO UPDATE SET expires_at = ${greatest("held.expires_at", "excluded.expires_at")},
     ids = CASE WHEN held.expires_at > ${now} THEN held.ids ELSE '' END || excluded.ids`,
    "ids"
  )
  const removing = (lines: ReadonlyArray<string>): Query => {
    const left = lines.reduce((inner, _, index) => `replace(${inner}, :${index}, '')`, "ids")
    return write(`UPDATE ${tables.sessionIds} SET ids = ${left} WHERE digest = :digest`)
  }

  return keptIn<SessionStore>(connection.place, {
    read: (ids) => ask("read", (run) => sessions.read(run, ids)),
    swap: (...values) => ask("write", (run) => sessions.swap(run, ...values)),
    idsOf: (sub) => ask("read", async (run) => idsIn(await select(run, { digest: digestOf(sub) }))),
    add: (sub, id, lifetime) =>
      ask("write", async (run) =>
        idsIn(
          await append(run, {
            digest: digestOf(sub),
            subject: toColumn(sub),
            line: lineOf(id),
            lifetime: lifetimeColumn(lifetime)
          })
        )
      ),
    remove: (sub, ids) =>
      ask("write", async (run) => {
        for (let from = 0; from < ids.length; from += maxRemoved) {
          const lines = ids.slice(from, from + maxRemoved).map(lineOf)
          await removing(lines)(run, { ...Object.fromEntries(lines.entries()), digest: digestOf(sub) })
        }
      })
  })
}
