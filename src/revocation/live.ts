import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { buildShared, currentBuild, currentSettings } from "../compat/layers.js"
import { layerEffect, layerUnwrap } from "../compat/runtime.js"
import type { AuthConfigError } from "../model/errors.js"
import { type RedisOptions, redisSettings } from "../settings/redisSettings.js"
import { ambientStoreSettings, type StoreSettings, storeAdvice } from "../settings/storeSettings.js"
import { ownConnection } from "../sql/sharedConnection.js"
import { layerPerInput } from "../support/layerPerInput.js"
import { memoBy } from "../util/memoBy.js"
import { RevocationMemory } from "./memory.js"
import { Revocation } from "./Revocation.js"
import { makeRedisStore } from "./redis/store.js"
import { sqlRevocationStore } from "./sql/store.js"
import { makeRevocation, type RevocationStore } from "./store.js"

export const openRevocationStore = (
  store: StoreSettings
): Effect.Effect<RevocationStore, AuthConfigError, Scope.Scope> =>
  store._tag === "Redis"
    ? makeRedisStore(store.settings)
    : Effect.map(ownConnection(store.settings), sqlRevocationStore)

const layerOn = (store: StoreSettings): Layer.Layer<Revocation, AuthConfigError> =>
  layerEffect(Revocation, Effect.map(openRevocationStore(store), makeRevocation))

/**
 * Revocations that every instance on the same Redis shares. It starts while Redis is down, and reconnects by itself.
 *
 * @example
 * ```ts
 * const Auth = TokenAuthLive.pipe(Layer.provideMerge(RevocationRedis({ url: "redis://localhost:6379" })))
 * ```
 */
export const RevocationRedis = (options: RedisOptions): Layer.Layer<Revocation, AuthConfigError> =>
  layerUnwrap(Effect.map(redisSettings(options), (settings) => layerOn({ _tag: "Redis", settings })))

const inMemory = Effect.as(
  Effect.logInfo(`effect-token-auth: revocations stay in this process and end with it; ${storeAdvice}`),
  RevocationMemory
)

const firstSettingsIn = memoBy((): { settings?: object } => ({}))

/** A place whose own settings name no store shares the first, and never starts a second one in memory. */
const settingsInCharge: Effect.Effect<object> = Effect.gen(function* () {
  const [first, own] = [firstSettingsIn([yield* currentBuild]), yield* currentSettings]
  first.settings ??= own
  if (first.settings === own) return own
  const namesStore = yield* Effect.match(ambientStoreSettings, {
    onSuccess: (found) => found !== undefined,
    onFailure: () => true
  })
  return namesStore ? own : first.settings
})

/**
 * On the file, Postgres or Redis that `[token.store]` or `[redis]` names, and in memory otherwise.
 *
 * @example
 * ```ts
 * const Auth = TokenAuthLive.pipe(Layer.provideMerge(RevocationLive))
 * ```
 */
export const RevocationLive: Layer.Layer<Revocation, AuthConfigError> = layerPerInput({
  inputs: Effect.all([settingsInCharge]),
  make: Effect.flatMap(ambientStoreSettings, (settings) =>
    settings === undefined ? Effect.flatMap(inMemory, buildShared) : buildShared(layerOn(settings))
  )
})
