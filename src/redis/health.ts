import * as Effect from "effect/Effect"
import { makeFork } from "../compat/runtime.js"
import type { RedisSettings } from "../settings/redisSettings.js"
import { onceAMinute } from "../util/onceAMinute.js"
import { describeFailure, severalMasters } from "./failure.js"

/** Turns any number of failures into a few log lines. */
export interface Health {
  readonly failed: (error: unknown) => void
  /** Only a call that `wrote` shows that writes work again. */
  readonly worked: (wrote?: boolean) => void
  readonly tell: (message: string) => void
  readonly warn: (message: string) => void
  readonly warnOnce: (message: string) => void
}

export const makeHealth = ({ onError, verifyMaster }: RedisSettings): Effect.Effect<Health> =>
  Effect.map(makeFork(), (log) => {
    const warned = new Set<string>()
    const effect =
      onError === "allow"
        ? 'Tokens are let in UNCHECKED meanwhile, since on_error = "allow"'
        : "Requests get 503 meanwhile"
    const isDue = onceAMinute()
    let [reported, refusesWrites] = [false, false]
    const warn = (message: string): void => void log(Effect.logWarning(`effect-token-auth: ${message}`))
    const tell = (message: string): void => void log(Effect.logInfo(`effect-token-auth: ${message}`))

    return {
      tell,
      warn,
      warnOnce: (message) => {
        if (!warned.has(message)) warn(message)
        warned.add(message)
      },
      failed: (error) => {
        // It has been told of, and checks go on.
        if (error === severalMasters) return
        const { cause, isMistake, isOfWrites } = describeFailure(error, verifyMaster)
        if (!isDue(cause)) return
        if (isOfWrites) {
          refusesWrites = true
          return void log(
            Effect.logError(
              `effect-token-auth: Redis refuses writes: ${cause}. Logouts, logins and refreshes get 503 meanwhile, and a token that could not be revoked still works`
            )
          )
        }
        reported = true
        log(
          isMistake
            ? Effect.logError(`effect-token-auth: Redis can't be used with these settings: ${cause}. ${effect}`)
            : Effect.logWarning(`effect-token-auth: Redis is unavailable: ${cause}. ${effect}`)
        )
      },
      worked: (wrote = false) => {
        if (reported) tell("Redis answers again")
        if (refusesWrites && wrote) tell("Redis takes writes again")
        reported = false
        refusesWrites &&= !wrote
      }
    }
  })
