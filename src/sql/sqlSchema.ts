import { fromCode, reject } from "../settings/Entry.js"
import { defaultPrefix, tablePrefix } from "../settings/sqlSettings.js"
import { table } from "../settings/table.js"
import { oneOf } from "../settings/values.js"
import { schemaStatements, tablesOf } from "./schema.js"

export interface SqlSchemaOptions {
  /** `"pg"`, as Effect calls it, is the same as `"postgres"`. D1 is `"sqlite"`. */
  readonly dialect: "pg" | "postgres" | "sqlite"
  /** Default `token_auth_`. */
  readonly prefix?: string | undefined
}

const fields = { dialect: oneOf(["pg", "postgres", "sqlite"]), prefix: tablePrefix }

/**
 * The statements that make the tables, in order, for an app's own migrations. Each may be run again.
 * It throws an `AuthConfigError` for a wrong option.
 *
 * @example
 * ```ts
 * const migration = sqlSchema({ dialect: "pg" }).map((statement) => `${statement};`).join("\n")
 * ```
 */
export const sqlSchema = (options: SqlSchemaOptions): ReadonlyArray<string> => {
  const { values, origin } = table(fields)(fromCode(options))
  const dialect = values.dialect ?? reject(origin(), 'need dialect, "pg" or "sqlite"')
  return schemaStatements(dialect === "sqlite" ? dialect : "pg", tablesOf(values.prefix ?? defaultPrefix))
}
