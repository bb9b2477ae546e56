import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { SqlClient } from "../compat/sql.js"
import type { AuthConfigError } from "../model/errors.js"
import type { OwnDatabaseOptions, SqlOptions } from "../settings/sqlSettings.js"
import { connectionFor } from "../sql/clientConnection.js"
import type { SessionStore } from "./SessionStore.js"
import { sqlSessionStore } from "./sqlStore.js"

/**
 * For the option `store` of `Sessions`. It takes the options of `RevocationSql`, and shares its connections.
 *
 * @example
 * ```ts
 * const SessionsOnSql = Sessions.layerConfig({ store: SessionStoreSql() })
 * ```
 */
export function SessionStoreSql(options: OwnDatabaseOptions): Effect.Effect<SessionStore, AuthConfigError, Scope.Scope>
export function SessionStoreSql(
  options?: SqlOptions
): Effect.Effect<SessionStore, AuthConfigError, SqlClient | Scope.Scope>
export function SessionStoreSql(
  options?: SqlOptions
): Effect.Effect<SessionStore, AuthConfigError, SqlClient | Scope.Scope> {
  return Effect.map(connectionFor(options), sqlSessionStore)
}
