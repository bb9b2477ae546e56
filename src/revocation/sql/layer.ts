import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import { layerEffect } from "../../compat/runtime.js"
import type { SqlClient } from "../../compat/sql.js"
import type { AuthConfigError } from "../../model/errors.js"
import type { OwnDatabaseOptions, SqlOptions } from "../../settings/sqlSettings.js"
import { connectionFor } from "../../sql/clientConnection.js"
import { Revocation } from "../Revocation.js"
import { makeRevocation } from "../store.js"
import { sqlRevocationStore } from "./store.js"

/**
 * Revocations and DPoP's ids in Postgres or SQLite: on the `SqlClient` that it is given, or with `path` or `url` on
 * connections of its own. It never joins a transaction.
 *
 * @example
 * ```ts
 * const Auth = TokenAuthLive.pipe(Layer.provideMerge(RevocationSql({ timeout: "1 second" })))
 * ```
 */
export function RevocationSql(options: OwnDatabaseOptions): Layer.Layer<Revocation, AuthConfigError>
export function RevocationSql(options?: SqlOptions): Layer.Layer<Revocation, AuthConfigError, SqlClient>
export function RevocationSql(options?: SqlOptions): Layer.Layer<Revocation, AuthConfigError, SqlClient> {
  return layerEffect(
    Revocation,
    Effect.map(connectionFor(options), (connection) => makeRevocation(sqlRevocationStore(connection)))
  )
}
