import type { Health } from "../support/health.js"
import { quoted } from "../util/text.js"
import type { Dialect } from "./Driver.js"
import { describeFailure, knownMistake, madeByAnother, noTables } from "./failure.js"
import type { Queries, Run } from "./queries.js"
import { entryTables, schemaStatements } from "./schema.js"

const failsWith = (work: Promise<unknown>, expected: object): Promise<boolean> =>
  work.then(
    () => false,
    (error) => (describeFailure(error) === expected ? true : Promise.reject(error))
  )

/** Postgres's `IF NOT EXISTS` fails when another instance makes the same thing at that moment. By then it exists. */
const create = async (run: Run, text: string): Promise<void> => {
  const statement = { text, values: [], writes: true }
  if (await failsWith(run(statement), madeByAnother)) await run(statement)
}

/** Gives the database's name. */
const examineServer = async (run: Run, health: Health): Promise<string> => {
  const names = ["server_encoding", "synchronous_commit", "fsync"]
  const text = `SELECT CAST(current_database() AS TEXT) AS name, ${names.map((name) => `current_setting('${name}') AS ${name}`).join(", ")}`
  const [settings = {}] = await run({ text, values: [], writes: false })
  if (settings.server_encoding !== "UTF8" && settings.server_encoding !== "SQL_ASCII")
    throw knownMistake("the database's encoding is not UTF8, so some subjects could not be revoked")
  for (const name of names.filter((one) => settings[one] === "off"))
    health.warnOnce(`Postgres has ${name} = off, so a crash can undo a logout that was acknowledged`)
  return settings.name ?? ""
}

export interface Found {
  /** Whether the tables had to be made. */
  readonly isNew: boolean
  /** Which database it is, where only the server can tell. */
  readonly place: string | undefined
}

/** Makes sure of the tables. It looks first, since even `IF NOT EXISTS` needs a right. */
export const setUp = async (
  run: Run,
  { read, tables }: Queries,
  {
    dialect,
    createTables,
    health
  }: { readonly dialect: Dialect; readonly createTables: boolean; readonly health: Health }
): Promise<Found> => {
  const place = dialect === "pg" ? `Postgres ${quoted(await examineServer(run, health))}` : undefined
  // It is made last. Where it exists, another table that is missing has been dropped, and must not come back empty.
  const last = { text: `SELECT version FROM ${tables.format}`, values: [], writes: false }
  const areMissing = createTables && (await failsWith(run(last), noTables))
  if (areMissing) for (const text of schemaStatements(dialect, tables)) await create(run, text)
  await read(`SELECT ${tables.tokens}.digest FROM ${entryTables(tables).join(", ")} WHERE 1 = 0`)(run)
  return { isNew: areMissing, place }
}
