import * as Effect from "effect/Effect"
import { catchDefect } from "../compat/runtime.js"
import type { Call } from "../model/Call.js"
import type { RefreshRefused, RequestError } from "../model/errors.js"
import { quoted } from "../util/text.js"

export type Refusal = RequestError | RefreshRefused

/** The exact cause, as a clause. It never quotes a token or a claim's value. */
export const causeOf = (error: Refusal): string => {
  switch (error._tag) {
    case "TokenMissing":
      return "it has no Authorization: Bearer header, nor a token in the cookie or header that the settings name; a public path belongs in exclude_paths"
    case "TokenExpired":
      return 'its "exp" has passed'
    case "TokenRevoked":
      return `it is revoked, with the reason ${quoted(error.reason?.slice(0, 100) ?? "")}`
    case "RevocationUnavailable":
      return "the revocation store did not answer; its own log line says why"
    case "KeysUnavailable":
      return "the issuer could not be asked, or its keys are too old; its own log line says why"
    default:
      return error.detail ?? error.message
  }
}

/** Without a query, a login, or a segment that is long enough to be a token. */
const pathOf = (target: string): string =>
  target
    .replace(/[?#;].*/s, "")
    .replace(/^[a-z]+:\/\/[^/]*/i, "")
    .replace(/[^/]{48,}/g, "...")

/** A request's text is anyone's, so it is cut short and quoted. */
const placeOf = ({ method, target, action }: Call): string =>
  quoted((action ?? `${method} ${target === undefined ? "(a doubtful path)" : pathOf(target)}`).slice(0, 200))

export const logRefusal = (level: "Info" | "Debug", call: Call | undefined, error: Refusal): Effect.Effect<void> => {
  const kind = error._tag === "TokenInvalid" ? `TokenInvalid (${error.reason})` : error._tag
  // A verifier or a handler of the app's own may have written the cause.
  const cause = causeOf(error).replace(/[^ -~]/g, (char) => quoted(char).slice(1, -1))
  const line = `effect-token-auth: refused ${call === undefined ? "a token" : placeOf(call)}: ${kind}: ${cause}`
  // The logger is the app's too, and may throw.
  return catchDefect(level === "Info" ? Effect.logInfo(line) : Effect.logDebug(line), () => Effect.void)
}
