import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import type { NoInfer } from "effect/Types"
import { agreeOnCookieScope } from "../auth/cookieAgreement.js"
import { Service } from "../compat/runtime.js"
import type { ClaimsInput } from "../issuing/payload.js"
import { TokenIssuer } from "../issuing/TokenIssuer.js"
import type { AuthConfigError } from "../model/errors.js"
import { Revocation } from "../revocation/Revocation.js"
import { fromCode, reading, reject } from "../settings/Entry.js"
import {
  configuredSessionSettings,
  type SessionSettingsOptions,
  type SessionSettingsReader,
  sessionSettings,
  warnOfSessionSettings
} from "../settings/sessionSettings.js"
import { storeAdvice } from "../settings/storeSettings.js"
import { layerPerInput } from "../support/layerPerInput.js"
import { inMemory, placeOf } from "../support/places.js"
import { agreeOnSessionsPrefix } from "../verification/prefixAgreement.js"
import { type SessionClaimsService, takeSessionClaimsInPlace } from "./declaredClaims.js"
import { chosenStore, warnOfSplitStores } from "./openStore.js"
import type { SessionStore } from "./SessionStore.js"
import { makeSessions, type SessionsService } from "./sessionsService.js"

export interface SessionOptions<R = never, StoreError = never, StoreNeeds = never> extends SessionSettingsOptions {
  /** Where sessions are kept, in place of `redis` and of the settings. What an Effect needs, the layer needs. */
  readonly store?: SessionStore | Effect.Effect<SessionStore, StoreError, StoreNeeds | Scope.Scope> | undefined
  /**
   * The subject's claims at present, given those of the login. Each refresh asks it, and `None` ends the session.
   * A failure, or no answer within 5 seconds, is an outage. What the effect needs, the layer needs.
   */
  readonly claims?:
    | ((atLogin: ClaimsInput, sessionId: string) => Effect.Effect<Option.Option<ClaimsInput>, unknown, R>)
    | undefined
}

const claimsByOption = <R>(
  claims: SessionOptions<R>["claims"]
): Effect.Effect<SessionClaimsService | undefined, AuthConfigError, R> =>
  Effect.flatMap(Effect.context<R>(), (services) =>
    reading((): SessionClaimsService | undefined => {
      if (claims === undefined) return undefined
      if (typeof claims !== "function")
        reject(
          fromCode(claims, "claims").origin,
          "must be a function from the login's claims to an Effect of an Option"
        )
      return { current: (atLogin, sessionId) => Effect.provide(claims(atLogin, sessionId), services) }
    })
  )

/** Two modules that each make an issuer from the same settings are one service, and must see the same sessions. */
const layerOf = <E, R>(
  make: Effect.Effect<SessionsService, E, R | Scope.Scope>
): Layer.Layer<Sessions, E, TokenIssuer | Revocation | R> =>
  layerPerInput({
    inputs: Effect.all([Revocation, Effect.map(TokenIssuer, (issuer) => issuer.profile?.signer ?? issuer)]),
    make: Effect.map(make, (sessions) => Context.make(Sessions, sessions)),
    inEachPlace: (services) => takeSessionClaimsInPlace(Context.get(services, Sessions))
  })

const tellOfMemory = Effect.logInfo(`effect-token-auth: sessions stay in this process and end with it; ${storeAdvice}`)

const fromConfig: SessionSettingsReader = {
  ...configuredSessionSettings,
  store: (redis) => Effect.tap(configuredSessionSettings.store(redis), (store) => (store ? Effect.void : tellOfMemory))
}

const make = <R, E, Needs>(
  read: SessionSettingsReader,
  options: SessionOptions<R, E, Needs>,
  examine = warnOfSplitStores
): Effect.Effect<SessionsService, AuthConfigError | E, TokenIssuer | Revocation | Scope.Scope | R | Needs> =>
  Effect.gen(function* () {
    const { claims: current, store: given, redis, ...own } = options ?? {}
    const [settings, claims] = [yield* read.settings(own), yield* claimsByOption(current)]
    yield* agreeOnSessionsPrefix((yield* TokenIssuer).profile)
    yield* agreeOnCookieScope(settings.cookieScope)
    yield* warnOfSessionSettings(settings)
    const store = yield* chosenStore({ store: given, redis }, read)
    yield* examine(store, yield* Revocation)
    return yield* makeSessions(settings, store, { isShared: placeOf(store) !== inMemory, claims })
  })

type SessionsLayer<R, E, Needs> = Layer.Layer<
  Sessions,
  AuthConfigError | NoInfer<E>,
  TokenIssuer | Revocation | NoInfer<R> | Exclude<NoInfer<Needs>, Scope.Scope>
>

/**
 * Logins that last: short access tokens, and refresh tokens that are used once.
 *
 * @example
 * ```ts
 * const devices = Effect.gen(function* () {
 *   const sessions = yield* Sessions
 *   return yield* sessions.list((yield* CurrentClaims).sub)
 * })
 * ```
 */
export class Sessions extends Service<Sessions, SessionsService>()("effect-token-auth/Sessions") {
  /** From code alone: it reads no settings file and no variable. */
  static readonly layer: {
    <R = never, E = never, Needs = never>(options?: SessionOptions<R, E, Needs>): SessionsLayer<R, E, Needs>
    (options?: SessionOptions): Layer.Layer<Sessions, AuthConfigError, TokenIssuer | Revocation>
  } = <R, E, Needs>(options: SessionOptions<R, E, Needs> = {}) =>
    layerOf(make(sessionSettings, options)) as SessionsLayer<R, E, Needs>

  /** From `[token.session]`, `[token.store]`, `[redis]` and their variables, with these options laid over them. */
  static readonly layerConfig = <R = never, E = never, Needs = never>(
    options: SessionOptions<R, E, Needs> = {}
  ): SessionsLayer<R, E, Needs> => layerOf(make(fromConfig, options)) as SessionsLayer<R, E, Needs>
}

/**
 * From `[token.session]`. On the store that `[token.store]` or `[redis]` names, and in memory otherwise.
 *
 * @example
 * ```ts
 * const Auth = SessionsLive.pipe(
 *   Layer.provideMerge(Layer.merge(TokenAuthLive, TokenIssuer.layer())),
 *   Layer.provideMerge(RevocationLive)
 * )
 * ```
 */
export const SessionsLive: Layer.Layer<Sessions, AuthConfigError, TokenIssuer | Revocation> = Sessions.layerConfig()

/**
 * In memory and on `TestClock`, with the default settings.
 *
 * @example
 * ```ts
 * const TestAuth = SessionsTest.pipe(Layer.provideMerge(TokenAuthTest), Layer.provideMerge(RevocationTest))
 * ```
 */
export const SessionsTest: Layer.Layer<Sessions, never, TokenIssuer | Revocation> = layerOf(
  Effect.orDie(make<never, never, never>(sessionSettings, {}, () => Effect.void))
)
