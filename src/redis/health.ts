import * as Effect from "effect/Effect"
import * as Runtime from "effect/Runtime"
import type { RedisSettings } from "../settings/redisSettings.js"
import { describeFailure } from "./failure.js"

/** Turns any number of failures into a few log lines. */
export interface Health {
  readonly failed: (error: unknown) => void
  readonly worked: () => void
  readonly warn: (message: string) => void
}

const repeatMillis = 60_000

export const makeHealth = ({ onError }: RedisSettings): Effect.Effect<Health> =>
  Effect.map(Effect.runtime<never>(), (runtime) => {
    const log = Runtime.runFork(runtime)
    const warn = (message: string): void => void log(Effect.logWarning(`effect-token-auth: ${message}`))
    const effect =
      onError === "allow"
        ? 'Tokens are let in UNCHECKED meanwhile, since on_error = "allow"'
        : "Requests get 503 meanwhile"
    const lastLogged = new Map<string, number>()
    let reported = false

    return {
      warn,
      failed: (error) => {
        const cause = describeFailure(error)
        if (performance.now() - (lastLogged.get(cause) ?? -repeatMillis) < repeatMillis) return
        lastLogged.set(cause, performance.now())
        reported = true
        warn(`Redis is unavailable: ${cause}. ${effect}`)
      },
      worked: () => {
        if (reported) log(Effect.logInfo("effect-token-auth: Redis answers again"))
        reported = false
      }
    }
  })
