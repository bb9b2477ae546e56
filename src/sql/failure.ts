import type { FailureCause } from "../support/health.js"
import { isObject } from "../util/json.js"

export interface SqlFailure extends FailureCause {
  /**
   * `conflict`: the statement took no effect, and may succeed in a moment. `statement`: the database refused it, and
   * the connection is sound. `lost`: the connection broke. `connection`: there is none that is of use.
   */
  readonly kind: "conflict" | "statement" | "lost" | "connection"
}

/** A failure that is ours to word. */
export class KnownFailure extends Error {
  constructor(readonly failure: SqlFailure) {
    super(failure.cause)
  }
}

const outage = (kind: SqlFailure["kind"], cause: string): SqlFailure => ({ kind, cause, isMistake: false })

const mistake = (kind: SqlFailure["kind"], cause: string): SqlFailure => ({ kind, cause, isMistake: true })

const ofWrites = (kind: SqlFailure["kind"], cause: string): SqlFailure => ({ ...outage(kind, cause), isOfWrites: true })

export const knownMistake = (cause: string): KnownFailure => new KnownFailure(mistake("connection", cause))

export const timedOut = new KnownFailure(outage("lost", "it gave no answer within the timeout"))

export const starved = new KnownFailure(
  outage(
    "lost",
    "it gave no answer within the timeout. If the app shares the SqlClient, its open transactions may hold every connection; give the store a client of its own"
  )
)

export const noTables = mistake(
  "statement",
  "its tables are missing, or one of them. If they were dropped, restore them. To begin with empty ones, run the statements of sqlSchema() from /sql, or drop them all and restart with create_tables = true"
)

const noRights = mistake(
  "statement",
  "the user lacks a right. It needs SELECT, INSERT, UPDATE and DELETE on the tables; and where they are missing, CREATE on the schema, or else run the statements of sqlSchema() as another user"
)

/** Two instances are making the same table. */
export const madeByAnother = outage("statement", "another instance is making the tables")

export const tooManyConnections = outage("conflict", "the server has too many connections")

const otherColumns = mistake("statement", "a table with one of our names has other columns; choose another prefix")

const diskFull = ofWrites("statement", "the disk is full")

const noDatabase = mistake("connection", "the database does not exist")

const lost = outage("lost", "the connection was lost")

/** By SQLSTATE, or by Node's code. The first that matches counts. */
const failures: ReadonlyArray<readonly [RegExp, SqlFailure]> = [
  [/^(40001|40P01)$/m, ofWrites("conflict", "other transactions keep changing the same row")],
  [/^53300$/m, tooManyConnections],
  [/^42P01$/m, noTables],
  [/^42501$/m, noRights],
  [/^3F000$/m, mistake("statement", "the search_path names no schema that exists and that the user may use")],
  [/^(23505|42P07|42710)$/m, madeByAnother],
  [/^42703$/m, otherColumns],
  [/^25006$/m, ofWrites("connection", "the server is read-only")],
  [/^53100$/m, diskFull],
  [/^(57014|55P03)$/m, outage("statement", "the server cancelled a statement that took too long")],
  [/^3D000$/m, noDatabase],
  [
    /^28(000|P01)$/m,
    mistake(
      "connection",
      "the login is refused; check the user, the password, and whether the server demands sslmode=require"
    )
  ],
  [/^57P03$/m, outage("connection", "the server is starting or stopping")],
  [/^57P0[125]$/m, outage("lost", "the server closed the connection")],
  [/^(ENOTFOUND|EAI_AGAIN)$/m, outage("connection", "its host name can't be resolved")],
  [/^(ECONNREFUSED|ENOENT)$/m, outage("connection", "the connection is refused")],
  [/^(EHOSTUNREACH|ENETUNREACH|ETIMEDOUT)$/m, outage("connection", "its host can't be reached")],
  [
    /^ERR_TLS_CERT_ALTNAME_INVALID$/m,
    mistake("connection", "its certificate names another host; with sslrootcert, sslmode=verify-ca accepts that")
  ],
  [
    /^[A-Z_]*(CERT|SIGNATURE)[A-Z_]*$/m,
    mistake("connection", "its certificate is not trusted; name its authority's file in the URL, as sslrootcert")
  ],
  [/^(ECONNRESET|EPIPE)$/m, lost]
]

/** A message may quote a row, so these count only where no code has matched. */
const worded: ReadonlyArray<readonly [RegExp, SqlFailure]> = [
  [/database (table )?is locked|SQLITE_BUSY/, ofWrites("conflict", "another connection holds the write lock")],
  [/no such table/, noTables],
  [/no such column|has no column/, otherColumns],
  [/readonly database/, ofWrites("statement", "the file, its folder, or its -wal or -shm file is read-only")],
  [/disk is full/, diskFull],
  [
    /disk I\/O error/,
    outage("statement", "the disk failed, or a running process holds the -wal of a file that was removed")
  ],
  [/not a database|image is malformed/, mistake("statement", "it is damaged, or no SQLite database")],
  [/unable to open database/, mistake("statement", "it can't be opened; its folder must be writable too")],
  [
    /does not support (SSL|TLS)/,
    mistake("connection", "the server has no TLS; use sslmode=disable on a network that you trust")
  ],
  [
    /SASL|password|authentication failed/i,
    mistake("connection", "the login is refused; check the user and the password")
  ],
  [/no such database/, noDatabase],
  [
    /pool after calling end|database (connection )?is not open|client is closed|interrupted/i,
    mistake(
      "connection",
      "its SqlClient is closed; provide the client with Layer.provide, so that it lasts as long as the store"
    )
  ],
  [/connection (is |was )?(terminated|closed|error)|socket|conn crashed/i, lost],
  [/timed out|timeout/i, outage("connection", "no connection was made in time")]
]

/** An error and what caused it: each major and driver wraps the server's own in other layers. */
const chainOf = (error: unknown, depth = 0): ReadonlyArray<Readonly<Record<string, unknown>>> =>
  isObject(error) && depth < 6 ? [error, ...chainOf(error.cause ?? error.reason, depth + 1)] : []

const textsIn = (error: unknown, field: string): string =>
  chainOf(error)
    .flatMap((link) => (typeof link[field] === "string" ? [link[field]] : []))
    .join("\n")

/** In our own words: a driver's error may hold the values of a row, or the URL. */
export const describeFailure = (error: unknown): SqlFailure => {
  if (error instanceof KnownFailure) return error.failure
  const [codes, messages] = [textsIn(error, "code"), textsIn(error, "message")]
  const known = failures.find(([code]) => code.test(codes)) ?? worded.find(([words]) => words.test(messages))
  const [code] = /^[A-Z\d_]{5,40}$/m.exec(codes) ?? ["no code"]
  return known?.[1] ?? outage("connection", `a statement failed (${code})`)
}
