import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import type { NoInfer } from "effect/Types"
import { Service } from "../compat/runtime.js"
import type { ClaimsInput } from "../issuing/payload.js"
import { TokenIssuer } from "../issuing/TokenIssuer.js"
import type { AuthConfigError } from "../model/errors.js"
import { Revocation } from "../revocation/Revocation.js"
import { fromCode, reading, reject } from "../settings/Entry.js"
import type { RedisSettings } from "../settings/redisSettings.js"
import {
  configuredSessionSettings,
  type SessionSettings,
  type SessionSettingsOptions,
  sessionSettings
} from "../settings/sessionSettings.js"
import { layerPerInput } from "../support/layerPerInput.js"
import { agreeOnSessionsPrefix } from "../verification/prefixAgreement.js"
import { type SessionClaimsService, takeSessionClaimsInPlace } from "./declaredClaims.js"
import { makeMemorySessionStore } from "./memoryStore.js"
import { makeRedisSessionStore } from "./redisStore.js"
import { makeSessions, type SessionsService } from "./sessionsService.js"

export interface SessionOptions<R = never> extends SessionSettingsOptions {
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

const onStore = (
  settings: SessionSettings,
  redis: RedisSettings | undefined,
  claims?: SessionClaimsService
): Effect.Effect<SessionsService, AuthConfigError, TokenIssuer | Revocation | Scope.Scope> =>
  Effect.gen(function* () {
    yield* agreeOnSessionsPrefix((yield* TokenIssuer).profile)
    const store = yield* redis === undefined ? makeMemorySessionStore : makeRedisSessionStore(redis)
    return yield* makeSessions(settings, store, { isShared: redis !== undefined, claims })
  })

/** Two modules that each make an issuer from the same settings are one service, and must see the same sessions. */
const layerOf = <E, R>(
  make: Effect.Effect<SessionsService, E, R | Scope.Scope>
): Layer.Layer<Sessions, E, TokenIssuer | Revocation | R> =>
  layerPerInput({
    inputs: Effect.all([Revocation, Effect.map(TokenIssuer, (issuer) => issuer.profile?.signer ?? issuer)]),
    make: Effect.map(make, (sessions) => Context.make(Sessions, sessions)),
    inEachPlace: (services) => takeSessionClaimsInPlace(Context.get(services, Sessions))
  })

const inMemory = Effect.logInfo(
  "effect-token-auth: sessions stay in this process and end with it; set [redis] url or REDIS_URL to share them"
)

const fromConfig: typeof sessionSettings = (options) =>
  Effect.tap(configuredSessionSettings(options), ([, redis]) => (redis === undefined ? inMemory : Effect.void))

const make = <R>(
  read: typeof sessionSettings,
  options: SessionOptions<R>
): Effect.Effect<SessionsService, AuthConfigError, TokenIssuer | Revocation | Scope.Scope | R> =>
  Effect.gen(function* () {
    const { claims, ...settings } = options ?? {}
    return yield* onStore(...(yield* read(settings)), yield* claimsByOption(claims))
  })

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
    <R = never>(
      options?: SessionOptions<R>
    ): Layer.Layer<Sessions, AuthConfigError, TokenIssuer | Revocation | NoInfer<R>>
    (options?: SessionOptions): Layer.Layer<Sessions, AuthConfigError, TokenIssuer | Revocation>
  } = <R>(options: SessionOptions<R> = {}) => layerOf(make(sessionSettings, options))

  /** From `[token.session]`, `[redis]` and their variables, with these options laid over them. */
  static readonly layerConfig = <R = never>(
    options: SessionOptions<R> = {}
  ): Layer.Layer<Sessions, AuthConfigError, TokenIssuer | Revocation | NoInfer<R>> => layerOf(make(fromConfig, options))
}

/**
 * From `[token.session]`. On Redis when `[redis]` or `REDIS_URL` is set, and in memory otherwise.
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
  Effect.orDie(make<never>(sessionSettings, {}))
)
