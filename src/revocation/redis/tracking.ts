import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Redis } from "ioredis"
import { failFast } from "../../redis/client.js"
import { firstAttempt, listen } from "../../redis/connection.js"
import { describeFailure } from "../../redis/failure.js"
import type { Health } from "../../redis/health.js"
import type { RedisSettings } from "../../settings/redisSettings.js"
import { AnswerCache } from "./answerCache.js"
import { commonPrefix } from "./entries.js"

const heartbeatMillis = 250

/** The bound on staleness. */
const trustMillis = 1000

const trackingEvent = "tracking"

/**
 * A cache that Redis itself keeps true, through client tracking on a second connection. Redis writes to a connection
 * in order, so the answer to a heartbeat proves that every invalidation from before it was sent has arrived.
 */
export const trackedCache = (
  reads: Redis,
  settings: RedisSettings,
  health: Health
): Effect.Effect<AnswerCache, never, Scope.Scope> =>
  Effect.gen(function* () {
    const cache = new AnswerCache()
    const { keyPrefix = "" } = reads.options
    const subscriber = yield* Effect.acquireRelease(
      Effect.sync(() => reads.duplicate({ ...failFast(settings.timeout), lazyConnect: false, autoResubscribe: false })),
      (connection) => Effect.sync(() => connection.disconnect())
    )
    let tracking = false
    let warned = false

    const heartbeat = async (): Promise<void> => {
      const sentAt = performance.now()
      try {
        await subscriber.ping()
        if (tracking) cache.trustUntil(sentAt + trustMillis)
      } catch {
        if (tracking) subscriber.disconnect(true)
        stop()
      }
    }

    const start = async (): Promise<void> => {
      try {
        const id = await subscriber.client("ID")
        await subscriber.call(
          "CLIENT",
          "TRACKING",
          "ON",
          "REDIRECT",
          id,
          "BCAST",
          "PREFIX",
          keyPrefix + commonPrefix(settings.prefix)
        )
        await subscriber.subscribe("__redis__:invalidate")
        tracking = true
        await heartbeat()
      } catch (error) {
        if (!warned) health.warn(`cache = true is not in effect, so each check asks Redis: ${describeFailure(error)}`)
        warned = true
        setTimeout(() => subscriber.status === "ready" && !tracking && subscriber.disconnect(true), trustMillis).unref()
      }
      subscriber.emit(trackingEvent)
    }

    const stop = (): void => {
      tracking = false
      cache.trustUntil(0)
    }

    subscriber.on("ready", start).on("close", stop)
    // The connection for reads reports an outage.
    subscriber.on("error", () => {})
    subscriber.on("messageBuffer", (_: Buffer, keys: unknown) => {
      // No list of keys means that the database was flushed.
      if (!Array.isArray(keys)) cache.clear()
      else for (const key of keys) cache.invalidate(String(key).slice(keyPrefix.length))
    })
    yield* listen(reads, "close", () => cache.clear())
    yield* Effect.acquireRelease(
      Effect.sync(() => setInterval(() => tracking && heartbeat(), heartbeatMillis)),
      (timer) => Effect.sync(() => clearInterval(timer))
    )
    if (reads.status === "ready") yield* firstAttempt(subscriber, trackingEvent)
    return cache
  })
