import type * as Effect from "effect/Effect"
import type * as Redacted from "effect/Redacted"
import type { DurationInput } from "../compat/runtime.js"
import type { AuthConfigError } from "../model/errors.js"
import { fromCode, reading, reject } from "./Entry.js"
import { type PostgresAddress, postgresAddress } from "./postgresAddress.js"
import { type Table, table } from "./table.js"
import { duration, flag, type NamedPath, namedPath, oneOf, type Reader, text } from "./values.js"

/** The `[token.store]` settings in camelCase, for the app's own `SqlClient`. */
export interface SqlOptions {
  /** Of the tables' names. Default `token_auth_`. */
  readonly prefix?: string | undefined
  /** The longest wait for an answer. Default 500 milliseconds. */
  readonly timeout?: DurationInput | undefined
  /** `"allow"` lets tokens in unchecked while the database fails. Default `"deny"`. */
  readonly onError?: "deny" | "allow" | undefined
  /** `false` leaves missing tables to the app's migrations. Default `true`. */
  readonly createTables?: boolean | undefined
}

/** The same with a SQLite file or a Postgres database, to which the store connects by itself. */
export type OwnDatabaseOptions = SqlOptions &
  (
    | { readonly path: string; readonly url?: undefined }
    | { readonly url: string | Redacted.Redacted; readonly path?: undefined }
  )

export type OwnDatabase =
  { readonly _tag: "File"; readonly file: NamedPath } | { readonly _tag: "Postgres"; readonly address: PostgresAddress }

export interface SqlSettings {
  /** `undefined` on the app's own `SqlClient`. */
  readonly database: OwnDatabase | undefined
  readonly prefix: string
  /** Milliseconds. */
  readonly timeout: number
  readonly onError: "deny" | "allow"
  readonly createTables: boolean
}

export type OwnDatabaseSettings = SqlSettings & { readonly database: OwnDatabase }

const filePath: Reader<NamedPath> = (entry) => {
  if (/^(\w\w+:\/\/|file:|sqlite:)/i.test(text(entry)))
    reject(entry.origin, 'must be a plain path, such as "./data/auth.db"; a Postgres URL goes in url')
  if (text(entry) === ":memory:")
    reject(entry.origin, "must name a file; without a store, everything is in memory already")
  return namedPath(entry)
}

export const defaultPrefix = "token_auth_"

/** It goes into statements as it is, and Postgres cuts a name at 63 bytes. */
export const tablePrefix: Reader<string> = (entry) =>
  /^(?!sqlite_)[a-z_][a-z\d_]{0,39}$/.test(text(entry))
    ? text(entry)
    : reject(entry.origin, `must be at most 40 small letters, digits and underscores, such as "${defaultPrefix}"`)

export const sqlFields = {
  path: filePath,
  url: postgresAddress,
  prefix: tablePrefix,
  timeout: duration(1),
  on_error: oneOf(["deny", "allow"]),
  create_tables: flag
}

export const databaseKeys = ["path", "url"] as const

export const toSqlSettings = ({ values, atMostOne }: Table<typeof sqlFields>): SqlSettings => {
  const { path, url, prefix = defaultPrefix, timeout = 500, on_error: onError = "deny" } = values
  atMostOne(databaseKeys)
  const database: OwnDatabase | undefined = path
    ? { _tag: "File", file: path }
    : url && { _tag: "Postgres", address: url }
  return { database, prefix, timeout, onError, createTables: values.create_tables ?? true }
}

export const sqlSettings = (options: SqlOptions | undefined): Effect.Effect<SqlSettings, AuthConfigError> =>
  reading(() => toSqlSettings(table(sqlFields)(fromCode(options ?? {}))))
