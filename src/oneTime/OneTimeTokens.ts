import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type { NoInfer } from "effect/Types"
import { Service } from "../compat/runtime.js"
import type { AuthConfigError } from "../model/errors.js"
import { Revocation } from "../revocation/Revocation.js"
import { storeBehind } from "../revocation/store.js"
import { chosenStore } from "../sessions/openStore.js"
import type { SessionOptions } from "../sessions/Sessions.js"
import { serviceInSettings, unnamedService } from "../sessions/serviceName.js"
import { agreeOnServiceName } from "../sessions/sharedName.js"
import { fromCode, reading } from "../settings/Entry.js"
import { configuredSessionSettings, sessionSettings } from "../settings/sessionSettings.js"
import { table } from "../settings/table.js"
import { text } from "../settings/values.js"
import { layerPerInput, originOf } from "../support/layerPerInput.js"
import { inMemory, placeOf } from "../support/places.js"
import { makeOneTimeTokens, type OneTimeTokensService } from "./oneTimeService.js"

/** As for `Sessions`. */
export type OneTimeTokensOptions<StoreError = never, StoreNeeds = never> = Pick<
  SessionOptions<never, StoreError, StoreNeeds>,
  "service" | "redis" | "store"
>

type OneTimeLayer<E, Needs> = Layer.Layer<
  OneTimeTokens,
  AuthConfigError | NoInfer<E>,
  Revocation | Exclude<NoInfer<Needs>, Scope.Scope>
>

const warnOfUnnamed = Effect.logWarning(
  "effect-token-auth: one-time tokens are shared, and nothing names this service, so another unnamed one on the same store would take them. Set [token.session] service, or the option service"
)

const warnOfSplit = (isShared: boolean): Effect.Effect<void> =>
  Effect.logWarning(
    `effect-token-auth: ${
      isShared
        ? "one-time tokens outlast this process, and revocations don't, so a restart brings back those that revokeSubject ended"
        : "one-time tokens stay in this process, and revocations don't, so a link fails at another instance or after a restart"
    }. Keep both in the same store: OneTimeTokens.layerConfig takes redis or store`
  )

const layerOf = <E, Needs>(
  options: OneTimeTokensOptions<E, Needs>,
  source: "code" | "settings"
): OneTimeLayer<E, Needs> =>
  layerPerInput({
    inputs: Effect.all([Revocation, originOf(source === "code" ? options : undefined)]),
    make: Effect.gen(function* () {
      const { store: _, redis: __, ...own } = options
      const read = source === "code" ? sessionSettings : configuredSessionSettings
      const { values } = yield* reading(() => table({ service: text })(fromCode(own)))
      const named = (yield* read.settings(values)).service
      const service = named ?? (source === "code" ? undefined : yield* serviceInSettings) ?? unnamedService
      const [store, revocation] = [yield* chosenStore(options, read), yield* Revocation]
      const [isShared, areRevocationsShared] = [store, storeBehind(revocation)].map((one) => placeOf(one) !== inMemory)
      if (isShared !== areRevocationsShared) yield* warnOfSplit(isShared === true)
      if (isShared && named === undefined && service === unnamedService) yield* warnOfUnnamed
      if (isShared && source === "settings" && values.service === undefined)
        yield* agreeOnServiceName("oneTime", service, revocation)
      return Context.make(OneTimeTokens, makeOneTimeTokens({ store, revocation, service }))
    })
  }) as OneTimeLayer<E, Needs>

/**
 * Tokens for links that work once, such as a password reset or an invitation. None is ever an access token.
 *
 * @example
 * ```ts
 * const resetLink = (sub: string) =>
 *   Effect.gen(function* () {
 *     const token = yield* (yield* OneTimeTokens).issue("reset", { sub, expiresIn: "15 minutes" })
 *     return `https://example.com/reset#${token}`
 *   })
 * ```
 */
export class OneTimeTokens extends Service<OneTimeTokens, OneTimeTokensService>()("effect-token-auth/OneTimeTokens") {
  /** From code alone: it reads no settings file and no variable. With no store, they are in memory. */
  static readonly layer = <E = never, Needs = never>(
    options: OneTimeTokensOptions<E, Needs> = {}
  ): OneTimeLayer<E, Needs> => layerOf(options, "code")

  /** From the settings of the sessions, with these options laid over them. */
  static readonly layerConfig = <E = never, Needs = never>(
    options: OneTimeTokensOptions<E, Needs> = {}
  ): OneTimeLayer<E, Needs> => layerOf(options, "settings")
}

/**
 * On the store that `[token.store]` or `[redis]` names, and in memory otherwise.
 *
 * @example
 * ```ts
 * const Links = OneTimeTokensLive.pipe(Layer.provideMerge(RevocationLive))
 * ```
 */
export const OneTimeTokensLive: Layer.Layer<OneTimeTokens, AuthConfigError, Revocation> = OneTimeTokens.layerConfig()
