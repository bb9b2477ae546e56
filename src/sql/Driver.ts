export type Dialect = "pg" | "sqlite"

/** Every value goes in and comes out as text, since drivers differ on what a `bigint` is. */
export type Value = string | null

export type Row = Readonly<Record<string, Value>>

/** It stands alone: D1 has no transactions, and pgbouncer keeps no session. */
export interface Statement {
  readonly text: string
  readonly values: ReadonlyArray<Value>
  /** One that writes gives a row for each that it changed. */
  readonly writes: boolean
}

/** One way to reach a database. */
export interface Driver {
  readonly dialect: Dialect
  /** For the log. It begins a sentence. */
  readonly name: string
  /** Where the rows are, to follow "in". */
  readonly place: string
  /** Runs outside any transaction. It may never settle, and its error may hold a row's values. */
  readonly run: (statement: Statement) => Promise<ReadonlyArray<Row>>
  /** The server's answer was of no use, and the address may lead to another by now. */
  readonly reconnect?: (why: Error) => void
  /** Whether the pool is the app's, whose transactions may hold all of its connections. */
  readonly isBorrowed?: boolean
}

/** The most statements that are ever on their way, those that have timed out included. */
export const maxOutstanding = { reads: 3, writes: 5 } as const
