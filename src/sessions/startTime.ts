import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { catchError } from "../compat/runtime.js"
import { RevocationUnavailable } from "../model/errors.js"
import { postdate, postdatedTo } from "../revocation/postdated.js"
import { realSleep } from "../support/background.js"
import { quoted } from "../util/text.js"
import { isSubjectRevoked, type SessionServices } from "./records.js"
import type { StoreEffect } from "./SessionStore.js"

/** A JWT's second, and as much again for a revoker whose clock is ahead. */
const longestWait = 2000
const pauseMillis = 20

const present = Effect.map(Clock.currentTimeMillis, Math.floor)

export const notYet = (sub: string, why: string): StoreEffect<never> =>
  Effect.andThen(
    Effect.logWarning(`effect-token-auth: ${quoted(sub)} can't log in, since ${why}`),
    new RevocationUnavailable({ message: "The login can't begin yet; try again shortly" })
  )

/**
 * A moment whose tokens no earlier `revokeSubject` covers. Every verifier compares `iat`, which is rounded down to
 * `timeStep`, so a login just after one waits for the next step. A token dated ahead would escape the next revocation.
 */
export const startTime = (
  services: Pick<SessionServices, "revocation">,
  sub: string,
  timeStep: number
): StoreEffect<number> =>
  Effect.gen(function* () {
    const stepOf = (time: number): number => Math.floor(time / timeStep) * timeStep
    // An outage leaves the login as good as it can be made: each request asks again.
    const isCovered = (startedAt: number): Effect.Effect<boolean> =>
      catchError(isSubjectRevoked(services, { claims: { sub }, startedAt, endsAt: startedAt + longestWait }), () =>
        Effect.succeed(false)
      )

    const first = yield* present
    if (!(yield* isCovered(stepOf(first)))) return first

    // The first moment after the revocation, to the millisecond.
    let clear = first
    for (let waited = 0; yield* isCovered(clear); waited += pauseMillis) {
      if (waited >= longestWait)
        return yield* notYet(
          sub,
          "it is revoked up to a time that is still to come; check the clocks of the machines that revoke, and that its entry can be read"
        )
      yield* realSleep(pauseMillis)
      clear = yield* present
      if (clear === first) break
    }
    if (stepOf(clear) < clear) yield* realSleep(pauseMillis)
    let now = yield* present
    if (now === first) {
      const ahead = stepOf(Math.max(now, postdatedTo(services.revocation, sub))) + timeStep
      if (yield* isCovered(ahead))
        return yield* notYet(sub, "it is revoked up to a later time than its clock stands at")
      postdate(services.revocation, sub, ahead)
      return ahead
    }
    for (let waited = 0; stepOf(now) < clear && waited < longestWait; waited += pauseMillis) {
      yield* realSleep(pauseMillis)
      now = yield* present
    }
    // The wait must not carry a login that had begun past a second revocation.
    return (yield* isCovered(clear)) ? yield* notYet(sub, "it was revoked again while its login began") : now
  })
