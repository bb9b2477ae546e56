import { randomBytes } from "node:crypto"
import { Revocation } from "effect-token-auth"
import { RevocationSql } from "effect-token-auth/sql"
import { inject } from "vitest"
import { Effect, Redacted } from "../effect/core.js"
import { PgClient } from "../effect/sql.js"
import { queryAt } from "./postgres.js"
import { storesOf } from "./stores.js"
import { folder } from "./world.js"

/** The shared server: its `url`, and `pooled` through pgbouncer. */
export const postgres = inject("postgres")

export const newPrefix = () => `t${randomBytes(6).toString("hex")}_`

/** With a timeout that a busy machine can meet. */
export const patiently = (options) => ({ timeout: "20 seconds", ...options })

/** Runs a statement as another program would. */
const inFile = (path) => async (text) => {
  const database = new (process.getBuiltinModule("node:sqlite").DatabaseSync)(path)
  try {
    database.exec("PRAGMA busy_timeout = 10000")
    return database.prepare(text).all()
  } finally {
    database.close()
  }
}

/** Options for new tables in a database, and `query`, in whose text `~` stands for their prefix. */
const described = (options, query) => {
  const prefix = newPrefix()
  return {
    options: patiently({ ...options, prefix }),
    query: (text) => Effect.promise(() => query(text.replaceAll("~", prefix)))
  }
}

export const newFile = () => {
  const path = folder().path("data/auth.db")
  return described({ path }, inFile(path))
}

export const newTables = (url = postgres.url) => described({ url }, (text) => queryAt(url, text))

export const databases = [["a SQLite file", newFile], ...(postgres ? [["Postgres", () => newTables()]] : [])]

/** The revocation store for the length of the test's scope. */
export const sqlStoreOn = storesOf({ Revocation, RevocationRedis: RevocationSql })

/** An app's own client. */
export const pgClientOn = (url, more) => PgClient.layer({ url: Redacted.make(url), ...more })
