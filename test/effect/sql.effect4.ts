import * as PgliteClient from "@effect/sql-pglite/PgliteClient"
import * as SqliteClient from "@effect/sql-sqlite-node/SqliteClient"

export * as LibsqlClient from "@effect/sql-libsql/LibsqlClient"
export * as PgClient from "@effect/sql-pg/PgClient"
export { SqlClient } from "effect/sql/SqlClient"

/** An app's clients that need no server. */
export const embeddedClients = {
  "SQLite on a file": (filename, more) =>
    SqliteClient.layer({ filename, ...more, transformResultNames: (name) => name.toUpperCase() }),
  PGlite: () => PgliteClient.layer({})
}

export const d1Version = "4"
