import { resolve } from "node:path"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { type SqlClient, waitsAtClose } from "../compat/sql.js"
import { AuthConfigError } from "../model/errors.js"
import { runApart } from "../support/apart.js"
import { inMemory } from "../support/places.js"
import { untilClosed } from "../support/untilClosed.js"
import { isObject } from "../util/json.js"
import { jsRuntime } from "../util/jsRuntime.js"
import type { Dialect, Driver, Row, Statement } from "./Driver.js"

const unusable = (message: string): Effect.Effect<never, AuthConfigError> => new AuthConfigError({ message })

/** After one `SQLITE_BUSY`, the app's own too, it acknowledges writes that are never committed, and reads old rows. */
const isLocalLibsql = (client: SqlClient): boolean => {
  const { url, liveClient } = (client as { config?: { url?: unknown; liveClient?: unknown } }).config ?? {}
  if (isObject(liveClient)) return liveClient.protocol === "file"
  return (typeof url === "string" || url instanceof URL) && /^file:(?!:memory:)/i.test(String(url))
}

const plainly = (client: SqlClient, { text, values }: Statement): Effect.Effect<ReadonlyArray<Row>, unknown> =>
  // Behind a pooler a prepared statement is lost, and Effect 3's SQLite clients remember that one could not be prepared.
  Effect.suspend(() => client.unsafe<Row>(text, values).unprepared)

/** A local SQLite would wait for another process's lock with the event loop stopped, by default for five seconds. */
const withoutWaiting = (client: SqlClient, { text, values }: Statement): Effect.Effect<ReadonlyArray<Row>, unknown> =>
  Effect.gen(function* () {
    const connection = yield* client.reserve
    const run = (source: string, given: Statement["values"] = []): Effect.Effect<ReadonlyArray<Row>, unknown> =>
      Effect.suspend(() => connection.executeUnprepared(source, given, undefined))
    const [usual] = yield* run("PRAGMA busy_timeout")
    yield* run("PRAGMA busy_timeout = 0")
    return yield* Effect.ensuring(
      run(text, values),
      Effect.ignore(run(`PRAGMA busy_timeout = ${Number(usual?.timeout)}`))
    )
  }).pipe(Effect.scoped)

const fileOf = (client: SqlClient): string | undefined => {
  const { filename } = (client as { config?: { filename?: unknown } }).config ?? {}
  return typeof filename === "string" ? filename : undefined
}

const placeOf = (file: string): string => (file === ":memory:" || file === "" ? inMemory : `the file ${resolve(file)}`)

/** The app's own client, which stays as it is. */
export const driverOn = (given: SqlClient): Effect.Effect<Driver, AuthConfigError, Scope.Scope> => {
  const dialect = given.onDialectOrElse({
    pg: (): Dialect => "pg",
    sqlite: (): Dialect => "sqlite",
    orElse: () => undefined
  })
  if (dialect === undefined)
    return unusable("The store needs an SqlClient for Postgres or SQLite, and this one has another dialect")
  if (isLocalLibsql(given))
    return unusable(
      "The store can't use libsql on a local file, which loses writes and reads old rows once it has met a lock. Give the store a file of its own as path, or use @effect/sql-sqlite-node"
    )
  const client = given.withoutTransforms()
  const file = dialect === "sqlite" ? fileOf(given) : undefined
  const execute = file === undefined ? plainly : withoutWaiting
  const name = dialect === "pg" ? "Postgres" : "SQLite"
  return Effect.map(
    untilClosed,
    (stop): Driver => ({
      dialect,
      name,
      place: file === undefined ? name : placeOf(file),
      isBorrowed: true,
      run: (statement) =>
        runApart(execute(client, statement), waitsAtClose && jsRuntime() !== "workerd" ? stop : undefined)
    })
  )
}
