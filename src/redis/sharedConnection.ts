import { createHash } from "node:crypto"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import { buildShared } from "../compat/layers.js"
import { layerEffect, Service } from "../compat/runtime.js"
import type { AuthConfigError } from "../model/errors.js"
import type { RedisSettings } from "../settings/redisSettings.js"
import { type MemoKey, memoBy } from "../util/memoBy.js"
import { type Connection, connect } from "./connection.js"

class Settings extends Service<Settings, RedisSettings>()("effect-token-auth/RedisSettings") {}

class SharedConnection extends Service<SharedConnection, Connection>()("effect-token-auth/RedisConnection") {}

const layerFor = memoBy(() => layerEffect(SharedConnection, Effect.flatMap(Settings, connect)))

/** The same for settings that say the same, though each store has read them for itself. */
const keysOf = ({ cache: _, natMap, ...settings }: RedisSettings): ReadonlyArray<MemoKey> => {
  const objects: Array<object> = []
  const text = JSON.stringify([settings, [...natMap]], function (this: Record<string, unknown>, name, value) {
    const given = this[name]
    if (Redacted.isRedacted(given)) return Redacted.value(given)
    return name === "client" || Effect.isEffect(given) ? objects.push(given as object) : value
  })
  return [...objects, createHash("sha256").update(text).digest("hex")]
}

/** One connection for all stores of an app that have the same settings, for as long as any of their scopes lasts. */
export const sharedConnection = (settings: RedisSettings): Effect.Effect<Connection, AuthConfigError, Scope.Scope> =>
  Effect.map(
    Effect.provideService(buildShared(layerFor(keysOf(settings))), Settings, settings),
    Context.get(SharedConnection)
  )
