import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type { NoInfer } from "effect/Types"
import { currentSettings } from "../compat/layers.js"
import { redactingHeaders } from "../compat/platform.js"
import { Service } from "../compat/runtime.js"
import { makePossessionCheck } from "../dpop/possession.js"
import { protocolHeader } from "../http/subprotocol.js"
import { protectUpgrades } from "../http/upgrades.js"
import { makeKeyLoader } from "../keys/KeyLoader.js"
import type { AuthConfigError, StartupError } from "../model/errors.js"
import { Cedar } from "../policy/Cedar.js"
import { makePolicy } from "../policy/Policy.js"
import { Revocation } from "../revocation/Revocation.js"
import {
  ambientCedarSettings,
  type CedarSettings,
  cedarSettings,
  configuredCedarSettings
} from "../settings/cedarSettings.js"
import { reading } from "../settings/Entry.js"
import { toOAuthSettings } from "../settings/oauthSettings.js"
import type { AdmissionOptions, TokenAuthConfigOptions, TokenAuthOptions } from "../settings/options.js"
import { configuredTokenTable, optionalTokenTable, type TokenTable, tokenTable } from "../settings/tokenSettings.js"
import { makeEnforcer } from "../support/DeclaredChecks.js"
import { layerPerInput, originOf } from "../support/layerPerInput.js"
import type { MemoKey } from "../util/memoBy.js"
import { declaredClaims, takeClaimsInPlace } from "../verification/declaredClaims.js"
import { type RequiredClaimsService, requiredByOption } from "../verification/requiredClaims.js"
import { makeTokenVerifier, TokenVerifier, type TokenVerifierService } from "../verification/TokenVerifier.js"
import { makeTokenAuth } from "./authService.js"
import { makeCedarService } from "./cedarService.js"
import { agreeOnCookieName } from "./cookieAgreement.js"
import { noteBuilt } from "./idleAuths.js"
import { makePathMatcher, PathMatcher, type PathMatcherService } from "./PathMatcher.js"
import { resourceMetadataOf, warnOfMetadataGaps } from "./resourceMetadata.js"
import type { TokenAuthService } from "./TokenAuthService.js"

/** All that `TokenAuth` is set up with, beside its services. */
interface Settings<Table> {
  readonly token: Table
  readonly cedar: CedarSettings | undefined
  readonly required?: RequiredClaimsService | undefined
}

type Read<Table, R> = Effect.Effect<Settings<Table>, AuthConfigError, R>

type Services = Context.Context<TokenAuth | Cedar>

const readOptions =
  (readToken: typeof configuredTokenTable, readCedar: typeof cedarSettings) =>
  <R>(options: AdmissionOptions<R>): Read<TokenTable, R> =>
    Effect.suspend(() => {
      const { cedar, requiredClaims, ...token } = options ?? {}
      return Effect.all({
        token: readToken(token),
        cedar: readCedar(cedar),
        required: requiredByOption(requiredClaims)
      })
    })

const fromOptions = readOptions(tokenTable, cedarSettings)

const fromConfig = readOptions(configuredTokenTable, configuredCedarSettings)

const assemble = (
  verifier: TokenVerifierService,
  paths: PathMatcherService,
  { token: settings, cedar, required: byOption }: Settings<TokenTable | undefined>
): Effect.Effect<Services, AuthConfigError, Revocation | Scope.Scope> =>
  Effect.gen(function* () {
    const {
      realm,
      header,
      cookie,
      subprotocol = false,
      allowed_origins: allowedOrigins = [],
      log_refusals: logRefusals = false
    } = settings?.values ?? {}
    yield* Effect.acquireRelease(
      Effect.sync(() => protectUpgrades(subprotocol)),
      (stop) => Effect.sync(stop)
    )
    const redacting = yield* redactingHeaders([header ?? [], subprotocol ? protocolHeader : []].flat())
    if (cookie !== undefined) yield* agreeOnCookieName(cookie)
    const policy = cedar === undefined ? undefined : yield* makePolicy(cedar)
    const required = makeEnforcer(byOption)
    const revocation = yield* Revocation
    const oauth = yield* reading(() => toOAuthSettings(settings))
    yield* warnOfMetadataGaps(oauth, verifier)
    const possession = yield* makePossessionCheck(oauth, revocation)
    // A gateway that has checked the proof may pass the token on under the scheme that it came with.
    const dpop = oauth.dpop === "off" && oauth.allowUnproven ? "unproven" : oauth.dpop
    const auth = yield* makeTokenAuth(
      {
        header,
        cookie,
        subprotocol,
        takesDpop: dpop !== "off",
        verifier,
        required,
        possession,
        revocation,
        allowedOrigins,
        policy
      },
      paths,
      {
        realm,
        header,
        cookie: cookie === undefined ? undefined : { name: cookie, allowedOrigins },
        dpop,
        ...(subprotocol && { subprotocol }),
        ...(allowedOrigins.length > 0 && { allowedOrigins }),
        metadata: resourceMetadataOf(oauth, verifier)
      },
      logRefusals
    )
    declaredClaims.register(auth, required)
    return redacting.pipe(Context.add(TokenAuth, auth), Context.add(Cedar, makeCedarService(policy)))
  })

const inEachPlace = (services: Services): Effect.Effect<void, never, Scope.Scope> =>
  Effect.andThen(noteBuilt(Context.get(services, TokenAuth)), takeClaimsInPlace(Context.get(services, TokenAuth)))

type FromSettings<R = never> = Layer.Layer<TokenAuth | Cedar, StartupError, Revocation | R>

/** `origin` stands for where the settings come from, if that can differ from place to place. */
const fromSettings = <R>(read: Read<TokenTable, R>, origin: Effect.Effect<MemoKey>): FromSettings<R> =>
  layerPerInput({
    inputs: Effect.all([Revocation, origin]),
    inEachPlace,
    make: Effect.gen(function* () {
      const settings = yield* read
      const verifier = yield* makeTokenVerifier(settings.token, yield* makeKeyLoader())
      return yield* assemble(verifier, makePathMatcher(settings.token), settings)
    })
  })

type FromServices<R = never> = Layer.Layer<
  TokenAuth | Cedar,
  AuthConfigError,
  TokenVerifier | PathMatcher | Revocation | R
>

const fromServices = <R>(read: Read<TokenTable | undefined, R>, origin: Effect.Effect<MemoKey>): FromServices<R> =>
  layerPerInput({
    inputs: Effect.all([TokenVerifier, PathMatcher, Revocation, origin]),
    inEachPlace,
    make: Effect.flatMap(Effect.all([TokenVerifier, PathMatcher, read]), (services) => assemble(...services))
  })

/**
 * Decides who gets in.
 *
 * @example
 * ```ts
 * const subjectOf = (token: string) =>
 *   Effect.gen(function* () {
 *     const auth = yield* TokenAuth
 *     return (yield* auth.authenticate(token)).sub
 *   })
 *
 * const FromCode = TokenAuth.layer({ keyPath: "./keys/paseto.key", excludePaths: ["GET /docs"] })
 * ```
 */
export class TokenAuth extends Service<TokenAuth, TokenAuthService>()("effect-token-auth/TokenAuth") {
  /** From code alone: it reads no settings file and no variable. */
  static readonly layer: {
    <R = never>(options: TokenAuthOptions<R>): FromSettings<NoInfer<R>>
    // Last, so that `Parameters` and `ReturnType` find no `unknown` in place of `R`.
    (options: TokenAuthOptions): FromSettings
  } = <R>(options: TokenAuthOptions<R>) => fromSettings(fromOptions<R>(options), originOf(options))

  /** From `config.toml` and the environment, with these options laid over them. */
  static readonly layerConfig = <R = never>(options: TokenAuthConfigOptions<R> = {}): FromSettings<NoInfer<R>> =>
    fromSettings(fromConfig<R>(options), currentSettings)

  /**
   * From services of your choice. `realm`, `header`, `cookie`, `[cedar]` and the like come from the settings,
   * if any.
   */
  static readonly layerFromServices: FromServices = fromServices(
    Effect.all({ token: optionalTokenTable, cedar: ambientCedarSettings }),
    currentSettings
  )

  /** The same, with those from code. */
  static readonly layerFromServicesWith: {
    <R = never>(options: AdmissionOptions<R>): FromServices<NoInfer<R>>
    (options: AdmissionOptions): FromServices
  } = <R>(options: AdmissionOptions<R>) => fromServices(fromOptions(options), originOf(options))
}

/**
 * `TokenAuth` from `config.toml` and the environment. With no settings, it fails to start.
 *
 * @example
 * ```ts
 * const Auth = TokenAuthLive.pipe(Layer.provideMerge(RevocationLive))
 * ```
 */
export const TokenAuthLive: Layer.Layer<TokenAuth | Cedar, StartupError, Revocation> = TokenAuth.layerConfig()
