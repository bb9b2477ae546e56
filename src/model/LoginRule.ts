import { type DurationInput, durationMillis, illegalArgument } from "../compat/runtime.js"
import { isScope, type StepUp } from "../http/challenge.js"
import { own } from "../util/json.js"
import { clockMargin } from "../util/limits.js"
import { quoted } from "../util/text.js"
import type { Claims } from "./Claims.js"

/** How the user must have logged in (RFC 9470). */
export interface LoginRule {
  /** The longest time since the token's `auth_time`, such as `"5 minutes"`. A bare number is milliseconds. */
  readonly maxAge?: DurationInput
  /** The token's `acr` must be this, or one of these. */
  readonly acr?: string | ReadonlyArray<string>
}

const secondsOf = (maxAge: unknown): number => {
  const millis = durationMillis(maxAge) ?? 0
  if (millis >= 1000 && millis <= Number.MAX_SAFE_INTEGER) return Math.floor(millis / 1000)
  throw illegalArgument(
    'maxAge must be a finite duration of at least a second, such as "5 minutes"; a bare number is milliseconds'
  )
}

const namesOf = (acr: unknown): ReadonlyArray<string> => {
  const names = [acr].flat()
  // They go into a header, with spaces between them.
  if (names.length > 0 && names.every((name) => typeof name === "string" && isScope(name)))
    return names as Array<string>
  throw illegalArgument("acr must be a name or a list of names, in ASCII and with no spaces or quotes")
}

/** A member that is there and `undefined` is a slip too, so it throws. */
export const checkedLoginRule = (rule: LoginRule): StepUp => ({
  ...("maxAge" in rule && { maxAge: secondsOf(rule.maxAge) }),
  ...("acr" in rule && { acr: namesOf(rule.acr) })
})

const ageProblem = (maxAge: number, time: unknown, now: number): string | undefined => {
  if (typeof time !== "number") return 'it has no "auth_time" that is a number'
  if (time * 1000 > now + clockMargin) return 'its "auth_time" is in the future, or is not in seconds'
  return now - time * 1000 <= maxAge * 1000 ? undefined : `its login is more than ${maxAge} seconds old`
}

/** Why the login will not do. `iat` never stands in, since each refresh moves it. */
export const loginProblem = ({ maxAge, acr }: StepUp, { custom }: Claims, now: number): string | undefined => {
  if (acr !== undefined && !acr.some((name) => name === own(custom, "acr")))
    return `its "acr" is none of ${quoted(acr)}`
  return maxAge === undefined ? undefined : ageProblem(maxAge, own(custom, "auth_time"), now)
}
