import * as LibsqlClient from "@effect/sql-libsql/LibsqlClient"

export { SqlClient } from "@effect/sql/SqlClient"
export * as PgClient from "@effect/sql-pg/PgClient"
export { LibsqlClient }

/** An app's clients that need no server. Effect 3's for a SQLite file would have to be compiled. */
export const embeddedClients = { "libsql in memory": () => LibsqlClient.layer({ url: ":memory:", intMode: "bigint" }) }

/** It names older peers, and so is installed apart. */
export const d1Version = "0.47"
