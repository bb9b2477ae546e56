import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import { buildShared, currentBuild, currentSettings } from "../compat/layers.js"
import { layerEffect, layerUnwrap } from "../compat/runtime.js"
import type { AuthConfigError } from "../model/errors.js"
import {
  ambientRedisSettings,
  type RedisOptions,
  type RedisSettings,
  redisSettings
} from "../settings/redisSettings.js"
import { layerPerInput } from "../support/layerPerInput.js"
import { memoBy } from "../util/memoBy.js"
import { RevocationMemory } from "./memory.js"
import { Revocation } from "./Revocation.js"
import { makeRedisStore } from "./redis/store.js"
import { makeRevocation } from "./store.js"

export const redisLayer = (settings: RedisSettings): Layer.Layer<Revocation, AuthConfigError> =>
  layerEffect(Revocation, Effect.map(makeRedisStore(settings), makeRevocation))

/**
 * Revocations that every instance on the same Redis shares. It starts while Redis is down, and reconnects by itself.
 *
 * @example
 * ```ts
 * const Auth = TokenAuthLive.pipe(Layer.provideMerge(RevocationRedis({ url: "redis://localhost:6379" })))
 * ```
 */
export const RevocationRedis = (options: RedisOptions): Layer.Layer<Revocation, AuthConfigError> =>
  layerUnwrap(Effect.map(redisSettings(options), redisLayer))

const inMemory = Effect.as(
  Effect.logInfo(
    "effect-token-auth: revocations stay in this process and end with it; set [redis] url or REDIS_URL to share them"
  ),
  RevocationMemory
)

const firstSettingsIn = memoBy((): { settings?: object } => ({}))

/** A place whose own settings name no Redis shares the first store, and never starts a second one in memory. */
const settingsInCharge: Effect.Effect<object> = Effect.gen(function* () {
  const [first, own] = [firstSettingsIn([yield* currentBuild]), yield* currentSettings]
  first.settings ??= own
  if (first.settings === own) return own
  const namesRedis = yield* Effect.match(ambientRedisSettings, {
    onSuccess: (found) => found !== undefined,
    onFailure: () => true
  })
  return namesRedis ? own : first.settings
})

/**
 * Redis when `[redis]` or `REDIS_URL` is set, and memory otherwise.
 *
 * @example
 * ```ts
 * const Auth = TokenAuthLive.pipe(Layer.provideMerge(RevocationLive))
 * ```
 */
export const RevocationLive: Layer.Layer<Revocation, AuthConfigError> = layerPerInput({
  inputs: Effect.all([settingsInCharge]),
  make: Effect.flatMap(ambientRedisSettings, (settings) =>
    settings === undefined ? Effect.flatMap(inMemory, buildShared) : buildShared(redisLayer(settings))
  )
})
