import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import type * as Scope from "effect/Scope"
import { catchError, interruptUnsafe, isRunning, makeFork, type RunningFiber, withNow } from "../compat/runtime.js"
import type { Key, KeyNeed } from "../formats/keys/Key.js"
import { decodePublishedKeys, whyNoKeys } from "../formats/keys/publishedKeys.js"
import { type AuthConfigError, KeyLoadError, type StartupError } from "../model/errors.js"
import { countReload } from "../observability/metrics.js"
import { FetchSchedule } from "../remote/FetchSchedule.js"
import { reading, reject } from "../settings/Entry.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"
import { bounded, everyInterval } from "../support/background.js"
import { maxLoadMillis } from "../util/limits.js"
import type { KeyLoaderService, KeySource } from "./KeyLoader.js"
import type { KeyRing } from "./KeyRing.js"
import { bytesOf, decodeSources, loaderFault, loadSources, needOf, sameSources } from "./keySources.js"
import { ProviderBusy } from "./providerLoader.js"

const requireOwnTokens = ({ origin, audiences, require }: IssuerSettings): Effect.Effect<void, AuthConfigError> =>
  reading(() => {
    if (audiences !== undefined || require.length > 0) return
    reject(
      origin,
      "must set audience (or require) with remote keys; otherwise the provider's tokens for any other application would pass"
    )
  })

const noKeys = (sets: ReadonlyArray<KeySource>, need: KeyNeed): KeyLoadError =>
  sets[0] === undefined
    ? loaderFault("returned no keys")
    : new KeyLoadError({
        source: sets[0].source,
        message: sets.map((set) => `${set.source} ${whyNoKeys(bytesOf(set), need)}`).join(". ")
      })

/** A provider's keys. The app starts without them if it must, and the last good ones serve for `jwks_max_stale`. */
export const remoteKeyRing = (
  loader: KeyLoaderService,
  issuer: IssuerSettings
): Effect.Effect<KeyRing, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    yield* requireOwnTokens(issuer)
    const now = yield* withNow(Effect.succeed)
    const [need, schedule] = [needOf(issuer, "verify"), new FetchSchedule(issuer)]
    let sources: ReadonlyArray<KeySource> = []
    let keys: ReadonlyArray<Key> = []
    let trustedUntil = Number.NEGATIVE_INFINITY
    let problem: string | undefined

    // A second later than the loader's own timeout, whose error says more.
    const limit = Math.max(maxLoadMillis, (loader.timeout?.(issuer) ?? issuer.jwksTimeout ?? 0) + 1000)
    const load = Effect.gen(function* () {
      schedule.started(now())
      const next = yield* bounded(limit, loadSources(loader, issuer), loaderFault)
      if (!sameSources(sources, next)) {
        keys = yield* decodeSources(next, need, decodePublishedKeys)
        if (sources.length > 0) yield* countReload("keys", "changed")
        sources = next
      }
      trustedUntil = now() + issuer.jwksMaxStale
      // A well-formed set is the provider's word, so an empty one withdraws the keys that we had.
      if (keys.length === 0) return yield* noKeys(next, need)
      schedule.succeeded(now(), Math.min(...next.map(({ freshFor }) => freshFor ?? 0)))
      if (problem !== undefined) yield* Effect.logInfo("effect-token-auth: the provider's keys are available again")
      problem = undefined
    })

    const warnOnce = (error: StartupError): Effect.Effect<void> => {
      const { message } = error
      schedule.failed(now(), error instanceof ProviderBusy ? error.backOff : undefined)
      if (message === problem) return Effect.void
      problem = message
      const meanwhile =
        keys.length === 0 ? "Its tokens get 503 meanwhile" : "The last good keys serve until jwks_max_stale has passed"
      return Effect.logWarning(`effect-token-auth: can't get the provider's keys: ${message}. ${meanwhile}`)
    }

    const report = (error: StartupError): Effect.Effect<void> =>
      Effect.andThen(countReload("keys", "failed"), warnOnce(error))

    let running: RunningFiber<void> | undefined
    const isLoading = (): boolean => running !== undefined && isRunning(running)
    const fork = yield* makeFork()
    yield* Effect.addFinalizer(() => Effect.sync(() => running && interruptUnsafe(running)))
    // One fetch serves all who wait, and ends only with the layer, so that no request's end can cancel it.
    const sharedLoad = Effect.suspend(() => {
      if (running === undefined || !isLoading()) running = fork(Effect.interruptible(catchError(load, report)))
      return Effect.asVoid(Effect.interruptible(Fiber.await(running)))
    })

    yield* catchError(load, (error) => (error._tag === "AuthConfigError" ? error : report(error)))
    yield* everyInterval(
      () => schedule.untilNextLook(now()),
      Effect.suspend(() => (schedule.isDue(now()) ? sharedLoad : Effect.void))
    )

    return {
      keys: (now) => (now < trustedUntil && keys.length > 0 ? keys : undefined),
      refresh: Effect.suspend(() => (isLoading() || schedule.grantDemand(now()) ? sharedLoad : Effect.void))
    }
  })
