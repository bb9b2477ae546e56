import { forEver } from "./columns.js"
import type { Dialect } from "./Driver.js"
import { syntaxOf } from "./syntax.js"

export const formatVersion = "1"

export const tablesOf = (prefix: string) =>
  ({
    tokens: `${prefix}revoked_tokens`,
    subjects: `${prefix}revoked_subjects`,
    once: `${prefix}once`,
    sessions: `${prefix}sessions`,
    sessionIds: `${prefix}subject_sessions`,
    format: `${prefix}format`
  }) as const

export type Tables = ReturnType<typeof tablesOf>

/** Those whose rows have a `digest` and an `expires_at`. */
export const entryTables = ({ format: _, ...others }: Tables): ReadonlyArray<string> => Object.values(others)

/** Each may be run again. The table of the format comes after the indexes, so where all tables exist, those do too. */
export const schemaStatements = (dialect: Dialect, tables: Tables): ReadonlyArray<string> => {
  const digest = `digest ${syntaxOf[dialect].plainText} NOT NULL PRIMARY KEY`
  const table = (name: string, columns: string): ReadonlyArray<string> => [
    `CREATE TABLE IF NOT EXISTS ${name} (${digest}, ${columns}, expires_at BIGINT NOT NULL DEFAULT ${forEver})`,
    `CREATE INDEX IF NOT EXISTS ${name}_expiry ON ${name} (expires_at)`
  ]
  return [
    ...table(tables.tokens, "token_id TEXT NOT NULL, reason TEXT NOT NULL"),
    ...table(tables.subjects, "subject TEXT NOT NULL, reason TEXT NOT NULL, issued_up_to BIGINT NOT NULL, spared TEXT"),
    ...table(tables.once, "id TEXT NOT NULL, entry TEXT NOT NULL"),
    ...table(tables.sessions, "id TEXT NOT NULL, entry TEXT NOT NULL"),
    ...table(tables.sessionIds, "subject TEXT NOT NULL, ids TEXT NOT NULL"),
    `CREATE TABLE IF NOT EXISTS ${tables.format} (version INTEGER NOT NULL PRIMARY KEY, made_at BIGINT NOT NULL)`,
    `INSERT INTO ${tables.format} (version, made_at) VALUES (${formatVersion}, ${syntaxOf[dialect].now}) ON CONFLICT DO NOTHING`
  ]
}
