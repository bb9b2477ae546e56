import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { AuthConfigError } from "../model/errors.js"
import type { OwnDatabaseSettings, SqlSettings } from "../settings/sqlSettings.js"
import { sharedBy } from "../support/sharedBy.js"
import { type Connection, connect } from "./connection.js"
import type { Driver } from "./Driver.js"
import { openPostgres } from "./postgresPool.js"
import { openFile } from "./sqliteFile.js"

const shared = sharedBy<Connection, AuthConfigError>("effect-token-auth/SqlConnection")

/** One connection for all stores of an app that have the same settings, and the same client if it is the app's. */
export const sharedConnection = (
  settings: SqlSettings,
  open: Effect.Effect<Driver, AuthConfigError, Scope.Scope>,
  client?: object
): Effect.Effect<Connection, AuthConfigError, Scope.Scope> =>
  shared(
    { ...settings, client },
    Effect.flatMap(open, (driver) => connect(driver, settings))
  )

export const ownConnection = (
  settings: OwnDatabaseSettings
): Effect.Effect<Connection, AuthConfigError, Scope.Scope> => {
  const { database, timeout } = settings
  return sharedConnection(
    settings,
    database._tag === "File" ? openFile(database.file) : openPostgres(database.address, timeout)
  )
}
