import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import { layerEffect, layerUnwrap } from "../effect/runtime.js"
import type { AuthConfigError } from "../model/errors.js"
import {
  ambientRedisSettings,
  type RedisOptions,
  type RedisSettings,
  redisSettings
} from "../settings/redisSettings.js"
import { RevocationMemory } from "./memory.js"
import { Revocation } from "./Revocation.js"
import { makeRedisStore } from "./redis/store.js"
import { makeRevocation } from "./store.js"

export const redisLayer = (settings: RedisSettings): Layer.Layer<Revocation, AuthConfigError> =>
  layerEffect(Revocation, Effect.map(makeRedisStore(settings), makeRevocation))

/** Revocations that every instance on the same Redis shares. It starts while Redis is down, and reconnects by itself. */
export const RevocationRedis = (options: RedisOptions): Layer.Layer<Revocation, AuthConfigError> =>
  layerUnwrap(Effect.map(redisSettings(options), redisLayer))

const inMemory = Effect.as(
  Effect.logInfo(
    "effect-token-auth: revocations stay in this process and end with it; set [redis] url or REDIS_URL to share them"
  ),
  RevocationMemory
)

/** Redis when `[redis]` or `REDIS_URL` is set, and memory otherwise. */
export const RevocationLive: Layer.Layer<Revocation, AuthConfigError> = layerUnwrap(
  Effect.flatMap(ambientRedisSettings, (settings) =>
    settings === undefined ? inMemory : Effect.succeed(redisLayer(settings))
  )
)
