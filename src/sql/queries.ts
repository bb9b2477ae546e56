import type { Driver, Row, Statement, Value } from "./Driver.js"
import { knownMistake } from "./failure.js"
import { formatVersion, type Tables } from "./schema.js"
import { type Syntax, syntaxOf, template } from "./syntax.js"

export type Run = (statement: Statement) => Promise<ReadonlyArray<Row>>

/** A check goes before other reads, and a write before a sweep. Writes that wait for a lock hold up no read. */
export type Task = "check" | "read" | "write" | "sweep"

/** `done` is called exactly once, and within the timeout: with the result, or with `undefined` if there is none. */
export type Send = <A>(
  task: Task,
  work: (run: Run) => Promise<A>,
  done: (answer: { readonly value: A } | undefined) => void
) => void

/** One statement, with the values of its `:names`. */
export type Query = (run: Run, values?: Readonly<Record<string, Value>>) => Promise<ReadonlyArray<Row>>

/** What a store builds its statements from. */
export interface Queries extends Syntax {
  readonly tables: Tables
  /** A `SELECT` with a column `digest`. It fails where a row that it does not find may exist all the same. */
  readonly read: (select: string) => Query
  /** It gives a row for each that it changed. */
  readonly write: (change: string, returning?: string) => Query
}

const distrusted: Readonly<Record<string, Error>> = {
  standby: knownMistake("the server is a standby, which may not have a revocation yet; use the primary's address"),
  hidden: knownMistake(
    "row-level security applies to this user, and may hide a revocation; connect as the tables' owner or with BYPASSRLS, or switch it off for them"
  )
}

const otherFormat = knownMistake(`its tables are not in format ${formatVersion}; a later release has changed them`)

const madeAnew = knownMistake(
  "its tables have been emptied, or are not those that this process began with, and may lack its revocations; restore them, or restart to accept that"
)

/** It goes with each read, since a pooler or a name may lead to another server at any moment. */
const stateOf = ({ dialect }: Driver, tables: Tables): string => {
  // A dump of the schema alone has no row. Every later format has one.
  const version = `(SELECT CAST(coalesce(max(version), 1) AS TEXT) FROM ${tables.format})`
  if (dialect === "sqlite") return version
  const hidesRows = Object.values(tables).map((name) => `row_security_active('${name}')`)
  return `CASE WHEN pg_is_in_recovery() THEN 'standby' WHEN ${hidesRows.join(" OR ")} THEN 'hidden' ELSE ${version} END`
}

export const queriesOn = (driver: Driver, tables: Tables): Queries => {
  const syntax = syntaxOf[driver.dialect]
  let madeAt: Value = null

  const objectionTo = ({ state, made = null }: Row): Error | undefined => {
    if (state !== formatVersion) return distrusted[state ?? ""] ?? otherFormat
    madeAt ??= made
    return made === madeAt ? undefined : madeAnew
  }

  return {
    ...syntax,
    tables,
    read: (select) => {
      const statement = template(
        syntax,
        `SELECT store.*, found.* FROM (SELECT ${stateOf(driver, tables)} AS state,
         (SELECT CAST(max(made_at) AS TEXT) FROM ${tables.format}) AS made) AS store
         LEFT JOIN (${select}) AS found ON 1 = 1`
      )
      return async (run, values) => {
        const rows = await run(statement(values))
        const failure = objectionTo(rows[0] ?? {})
        if (failure === undefined) return rows.filter(({ digest }) => digest !== null)
        if (failure === distrusted.standby || failure === madeAnew) driver.reconnect?.(failure)
        throw failure
      }
    },
    write: (change, returning = "digest") => {
      const statement = template(syntax, `${change} RETURNING ${returning}`)
      return (run, values) => run(statement(values))
    }
  }
}
