import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { makeFork } from "../../compat/runtime.js"
import { KeyLoadError, KeysUnavailable } from "../../model/errors.js"
import { DiscoveredEndpoint } from "../../remote/DiscoveredEndpoint.js"
import { FetchProblem, withDeadline } from "../../remote/download.js"
import type { IntrospectionSettings } from "../../settings/introspectionSettings.js"
import type { IssuerSettings } from "../../settings/issuerSettings.js"
import { untilClosed } from "../../support/untilClosed.js"
import { ConcurrencyLimiter } from "../../util/ConcurrencyLimiter.js"
import type { JsonObject } from "../../util/json.js"
import { onceAMinute } from "../../util/onceAMinute.js"
import { clientSecret } from "./clientSecret.js"
import { introspect } from "./request.js"

export interface Introspector {
  /** The provider's answer. A token that `wasActive` goes before all that may be junk. It never rejects. */
  readonly ask: (token: string, wasActive: boolean, now: () => number) => Promise<JsonObject | KeysUnavailable>
}

const maxCalls = 16
const maxWaiting = 1000
const longestSilence = 60_000

const unavailable = (): KeysUnavailable =>
  new KeysUnavailable({ message: "The token's issuer could not be asked; try again shortly" })

const crowded = new FetchProblem(`more tokens are new than ${maxCalls} calls at a time can ask about; they may be junk`)

const makeReporter: Effect.Effect<(problem: FetchProblem) => void> = Effect.map(makeFork(), (log) => {
  const isDue = onceAMinute()
  return ({ message, permanent }) => {
    if (!isDue(message)) return
    log(
      (permanent ? Effect.logError : Effect.logWarning)(
        `effect-token-auth: introspection failed, so new tokens get 503: ${message}`
      )
    )
  }
})

/** It starts while the provider is down, but not if the provider's metadata shows that the settings are wrong. */
export const makeIntrospector = (
  settings: IntrospectionSettings,
  { jwksTimeout: timeout = 5000, reloadInterval }: IssuerSettings
): Effect.Effect<Introspector, KeyLoadError, Scope.Scope> =>
  Effect.gen(function* () {
    const { url, discovery, allowHttp, clientId, clientAuth = "basic" } = settings
    const [secret, report] = [yield* clientSecret(settings, reloadInterval), yield* makeReporter]
    const stop = yield* untilClosed
    const endpoint = discovery
      ? new DiscoveredEndpoint({ issuer: url, member: "introspection_endpoint", allowHttp }, timeout)
      : undefined
    const limiter = new ConcurrencyLimiter(maxCalls, maxWaiting)
    let silentUntil = Number.NEGATIVE_INFINITY

    if (endpoint !== undefined) {
      const now = yield* Clock.currentTimeMillis
      const found = yield* Effect.promise(() =>
        withDeadline(timeout, stop, (signal) => endpoint.get(now, signal)).catch((error: unknown) => error)
      )
      if (found instanceof FetchProblem && found.permanent)
        return yield* new KeyLoadError({ source: url, message: found.message })
      if (found instanceof FetchProblem) report(found)
    }

    const call = async (token: string, now: () => number, signal: AbortSignal): Promise<JsonObject> =>
      introspect((await endpoint?.get(now(), signal)) ?? url, { clientId, secret: secret(), clientAuth }, token, signal)

    return {
      ask: async (token, wasActive, now) => {
        if (now() < silentUntil) return unavailable()
        try {
          const answer = await withDeadline(timeout, stop, (signal) =>
            limiter.run(wasActive, signal, () => call(token, now, signal))
          )
          if (answer !== undefined) return answer
          report(crowded)
        } catch (error) {
          const problem = error instanceof FetchProblem ? error : new FetchProblem("its answer could not be read")
          if (problem.backOff === undefined) endpoint?.doubt()
          else silentUntil = now() + Math.min(problem.backOff.retryAfter ?? 0, longestSilence)
          if (!stop.aborted) report(problem)
        }
        return unavailable()
      }
    }
  })
