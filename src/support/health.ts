import * as Effect from "effect/Effect"
import { makeFork } from "../compat/runtime.js"
import { onceAMinute } from "../util/onceAMinute.js"

export interface FailureCause {
  readonly cause: string
  /** It lies in the settings, ours or the server's, and is no outage. */
  readonly isMistake: boolean
  readonly isOfWrites?: boolean
}

/** Turns any number of failures into a few log lines. */
export interface Health {
  readonly failed: (error: unknown) => void
  /** Only a call that `wrote` shows that writes work again. */
  readonly worked: (wrote?: boolean) => void
  readonly tell: (message: string) => void
  readonly warn: (message: string) => void
  readonly warnOnce: (message: string) => void
}

/** `name` is the store's, and begins a sentence. A failure that is not described gets no line. */
export const makeHealth = (
  name: string,
  onError: "deny" | "allow",
  describe: (error: unknown) => FailureCause | undefined
): Effect.Effect<Health> =>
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
        const failure = describe(error)
        if (failure === undefined || !isDue(failure.cause)) return
        const { cause, isMistake, isOfWrites } = failure
        if (isOfWrites) {
          refusesWrites = true
          return void log(
            Effect.logError(
              `effect-token-auth: ${name} refuses writes: ${cause}. Logouts, logins and refreshes get 503 meanwhile, and a token that could not be revoked still works`
            )
          )
        }
        reported = true
        log(
          isMistake
            ? Effect.logError(`effect-token-auth: ${name} can't be used with these settings: ${cause}. ${effect}`)
            : Effect.logWarning(`effect-token-auth: ${name} is unavailable: ${cause}. ${effect}`)
        )
      },
      worked: (wrote = false) => {
        if (reported) tell(`${name} answers again`)
        if (refusesWrites && wrote) tell(`${name} takes writes again`)
        reported = false
        refusesWrites &&= !wrote
      }
    }
  })
