import * as Effect from "effect/Effect"
import { CurrentClaims } from "../model/Claims.js"
import type { RevocationUnavailable } from "../model/errors.js"
import { Sessions } from "./Sessions.js"

/**
 * For a list of devices: ends the session if it is the caller's own, and tells whether it was. The id may come straight
 * from the client.
 *
 * @example
 * ```ts
 * const removeDevice = (id: string) => Effect.map(endOwnSession(id), (wasEnded) => (wasEnded ? 204 : 404))
 * ```
 */
export const endOwnSession = (
  sessionId: string
): Effect.Effect<boolean, RevocationUnavailable, CurrentClaims | Sessions> =>
  Effect.gen(function* () {
    const [{ sub }, sessions] = [yield* CurrentClaims, yield* Sessions]
    const isOwn = (yield* sessions.list(sub)).some((session) => session.sessionId === sessionId)
    if (isOwn) yield* sessions.end(sessionId)
    return isOwn
  })
