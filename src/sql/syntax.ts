import type { Dialect, Statement, Value } from "./Driver.js"

/** What the two dialects write differently. */
export interface Syntax {
  /** Epoch milliseconds on the database's clock, so that no instance's clock ends an entry. */
  readonly now: string
  readonly greatest: (one: string, other: string) => string
  /** To follow a column. The parameter is digests with commas between them: D1 takes only 100 parameters. */
  readonly isAmong: (parameter: string) => string
  /** To follow a column. It holds for the rows that `select` gives, as far as nobody else is writing them. */
  readonly isClaimedBy: (select: string) => string
  /** Text that is compared by its bytes. */
  readonly plainText: string
  readonly placeholder: (position: number) => string
}

export const syntaxOf: Readonly<Record<Dialect, Syntax>> = {
  pg: {
    now: "CAST(extract(epoch FROM statement_timestamp()) * 1000 AS BIGINT)",
    greatest: (one, other) => `GREATEST(${one}, ${other})`,
    isAmong: (parameter) => `= ANY (string_to_array(${parameter}, ','))`,
    isClaimedBy: (select) => `= ANY (ARRAY(${select} FOR UPDATE SKIP LOCKED))`,
    plainText: 'TEXT COLLATE "C"',
    placeholder: (position) => `$${position}`
  },
  sqlite: {
    now: "CAST(round((julianday('now') - 2440587.5) * 86400000) AS INTEGER)",
    greatest: (one, other) => `max(${one}, ${other})`,
    isAmong: (parameter) => `IN (SELECT value FROM json_each('["' || replace(${parameter}, ',', '","') || '"]'))`,
    isClaimedBy: (select) => `IN (${select})`,
    plainText: "TEXT",
    placeholder: () => "?"
  }
}

/** Gives the statement for the values of its `:names`. */
export type Template = (values?: Readonly<Record<string, Value>>) => Statement

export const template = ({ placeholder }: Syntax, source: string): Template => {
  const names: Array<string> = []
  const text = source.replace(/\s+/g, " ").replace(/:(\w+)/g, (_, name: string) => placeholder(names.push(name)))
  const writes = !text.startsWith("SELECT")
  return (values = {}) => ({ text, values: names.map((name) => values[name] ?? null), writes })
}
