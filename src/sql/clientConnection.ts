import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { SqlClient } from "../compat/sql.js"
import type { AuthConfigError } from "../model/errors.js"
import { type SqlOptions, sqlSettings } from "../settings/sqlSettings.js"
import { driverOn } from "./appClient.js"
import type { Connection } from "./connection.js"
import { ownConnection, sharedConnection } from "./sharedConnection.js"

/** To the database that the options name, or else through the app's `SqlClient`. */
export const connectionFor = (
  options: SqlOptions | undefined
): Effect.Effect<Connection, AuthConfigError, SqlClient | Scope.Scope> =>
  Effect.flatMap(sqlSettings(options), ({ database, ...settings }) =>
    database === undefined
      ? Effect.flatMap(SqlClient, (client) => sharedConnection({ ...settings, database }, driverOn(client), client))
      : ownConnection({ ...settings, database })
  )
