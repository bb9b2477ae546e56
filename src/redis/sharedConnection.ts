import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { AuthConfigError } from "../model/errors.js"
import type { RedisSettings } from "../settings/redisSettings.js"
import { sharedBy } from "../support/sharedBy.js"
import { type Connection, connect } from "./connection.js"

const shared = sharedBy<Connection, AuthConfigError>("effect-token-auth/RedisConnection")

/** One connection for all stores of an app that have the same settings. */
export const sharedConnection = (settings: RedisSettings): Effect.Effect<Connection, AuthConfigError, Scope.Scope> =>
  shared({ ...settings, cache: undefined, natMap: [...settings.natMap] }, connect(settings))
