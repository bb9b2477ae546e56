import * as Effect from "effect/Effect"
import { onceAMinute } from "../core/onceAMinute.js"
import { makeFork } from "../effect/runtime.js"
import type { RedisSettings } from "../settings/redisSettings.js"
import { describeFailure } from "./failure.js"

/** Turns any number of failures into a few log lines. */
export interface Health {
  readonly failed: (error: unknown) => void
  readonly worked: () => void
  readonly warnOnce: (message: string) => void
}

export const makeHealth = ({ onError }: RedisSettings): Effect.Effect<Health> =>
  Effect.map(makeFork(), (log) => {
    const warned = new Set<string>()
    const effect =
      onError === "allow"
        ? 'Tokens are let in UNCHECKED meanwhile, since on_error = "allow"'
        : "Requests get 503 meanwhile"
    const isDue = onceAMinute()
    let reported = false

    return {
      warnOnce: (message) => {
        if (!warned.has(message)) log(Effect.logWarning(`effect-token-auth: ${message}`))
        warned.add(message)
      },
      failed: (error) => {
        const { cause, isMistake } = describeFailure(error)
        if (!isDue(cause)) return
        reported = true
        log(
          isMistake
            ? Effect.logError(`effect-token-auth: Redis can't be used with these settings: ${cause}. ${effect}`)
            : Effect.logWarning(`effect-token-auth: Redis is unavailable: ${cause}. ${effect}`)
        )
      },
      worked: () => {
        if (reported) log(Effect.logInfo("effect-token-auth: Redis answers again"))
        reported = false
      }
    }
  })
