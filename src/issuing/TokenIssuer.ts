import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import type { NoInfer } from "effect/Types"
import { catchError, type DurationInput, Service } from "../compat/runtime.js"
import type { Key } from "../formats/keys/Key.js"
import { publicJwk } from "../formats/keys/publishedKeys.js"
import { TokenProblem } from "../formats/tokens/TokenProblem.js"
import { makeKeyLoader } from "../keys/KeyLoader.js"
import { localKeyRing } from "../keys/localKeyRing.js"
import { Claims } from "../model/Claims.js"
import type { StartupError } from "../model/errors.js"
import { fromCode, reading } from "../settings/Entry.js"
import type { IssuerSettings } from "../settings/issuerSettings.js"
import type { TokenIssuerConfigOptions, TokenIssuerOptions } from "../settings/options.js"
import { configuredTokenTable, tokenTable, verifierSettings } from "../settings/tokenSettings.js"
import { text } from "../settings/values.js"
import { makeEnforcer } from "../support/DeclaredChecks.js"
import { layerPerInput, originOf } from "../support/layerPerInput.js"
import type { JsonObject } from "../util/json.js"
import { claimsToIssue, declaredClaims } from "../verification/declaredClaims.js"
import { agreeOnNames } from "../verification/nameAgreement.js"
import { noteSigner } from "../verification/prefixAgreement.js"
import { readClaims } from "../verification/readClaims.js"
import { fitsAll, type RequiredClaimsService, requiredByOption } from "../verification/requiredClaims.js"
import { tokenFormatOf } from "../verification/tokenFormat.js"
import { cannotIssue } from "./cannotIssue.js"
import { type ClaimsInput, inputProblem, payloadFor, prefixProblem, withoutPrefix } from "./payload.js"
import { profileOf, type TokenProfile } from "./profile.js"
import { signerAmong, warnOfOtherKeys } from "./signer.js"

export interface IssueOptions {
  /** Default 15 minutes. A JWT's times are rounded down to whole seconds. */
  readonly expiresIn?: DurationInput | undefined
}

export interface TokenIssuerService {
  /** Claims that no verifier would accept, such as an empty `sub`, are a defect. */
  readonly issue: (claims: ClaimsInput, options?: IssueOptions) => Effect.Effect<string>
  /** For `Sessions`, which takes the name of its service from it. */
  readonly profile?: TokenProfile | undefined
  /** The public half of each listed key as a JWK, for `keyRoutes`. A shared key has none. */
  readonly publicKeys?: Effect.Effect<ReadonlyArray<Readonly<Record<string, unknown>>>> | undefined
}

/** The last moment that RFC 3339 can write. */
const endOfTime = Date.UTC(9999, 11, 31)

export const makeTokenIssuer = (
  settings: IssuerSettings,
  keyId: string | false | undefined,
  byOption?: RequiredClaimsService
): Effect.Effect<TokenIssuerService, StartupError, Scope.Scope> =>
  Effect.gen(function* () {
    const signing = { ...settings, keys: settings.signingKeys ?? settings.keys }
    const ring = yield* localKeyRing(yield* makeKeyLoader(), signing, "sign", (keys) => warnOfOtherKeys(settings, keys))
    const format = yield* tokenFormatOf(settings)
    const required = makeEnforcer(byOption)
    const signingKey = ring.keys(yield* Clock.currentTimeMillis)?.[0] as Key
    const inUse = { settings, keys: [signingKey] }
    yield* agreeOnNames("signs", inUse)

    const ownId = (key: Key): string | undefined => key.kid ?? format.derivedId(key)
    const publicKeys = Effect.map(Clock.currentTimeMillis, (now) => {
      const all = (ring.keys(now) ?? []).map((key, index) => publicJwk(key, (index === 0 && keyId) || ownId(key)))
      // Between rotations two files hold the same key, and some verifiers refuse an id that comes twice.
      return [...new Map(all.map((jwk) => [JSON.stringify(jwk), jwk])).values()]
    })

    const service: TokenIssuerService = {
      publicKeys: signingKey.object.type === "secret" ? undefined : publicKeys,
      profile: noteSigner(profileOf(settings, signingKey), inUse),
      issue: (input, { expiresIn = "15 minutes" } = {}) =>
        Effect.gen(function* () {
          const from = yield* Clock.currentTimeMillis
          const to = from + Duration.toMillis(expiresIn)
          const problem = to > endOfTime ? "expiresIn must be finite" : inputProblem(input, settings.claims)
          if (problem !== undefined) return yield* cannotIssue(problem)
          const unprefixed = prefixProblem(input, settings)
          if (unprefixed !== undefined) return yield* cannotIssue(unprefixed, "subject-prefix")
          const json = JSON.stringify(payloadFor(withoutPrefix(input, settings), settings, format, { from, to }))
          // Read back as at a time when it is valid, and for any audience, since it may be meant for another service.
          const asRead = { ...settings, audiences: undefined, require: [], clockTolerance: Number.POSITIVE_INFINITY }
          const claims = readClaims(
            Buffer.from(json),
            { settings: asRead, format, others: [] },
            Number.MIN_SAFE_INTEGER
          )
          if (claims instanceof TokenProblem) return yield* cannotIssue(claims.detail)
          const ofCaller = claimsToIssue(yield* Effect.context<never>(), settings.issuer)
          const pending =
            claims instanceof Claims && fitsAll([...required.given, ...(ofCaller ? [ofCaller] : [])], claims)
          if (pending)
            yield* catchError(pending, ({ detail, message }) => cannotIssue(detail ?? message, "required-claims"))
          const key = ring.keys(from)?.[0] as Key
          const kid = keyId === false ? undefined : (keyId ?? ownId(key))
          return yield* Effect.promise(() => format.seal(JSON.parse(json) as JsonObject, key, kid))
        })
    }
    return declaredClaims.register(service, required)
  })

const inEachPlace = (services: Context.Context<TokenIssuer>): Effect.Effect<void, never, Scope.Scope> =>
  Effect.flatMap(Effect.context<never>(), (context) => {
    const issuer = Context.get(services, TokenIssuer)
    const required = claimsToIssue(context, issuer.profile?.issuer)
    return required === undefined ? Effect.void : declaredClaims.give(issuer, required)
  })

const layerOf = <R>(
  options: TokenIssuerConfigOptions<R>,
  source: "code" | "settings"
): Layer.Layer<TokenIssuer, StartupError, R> =>
  layerPerInput({
    inputs: Effect.all([originOf(source === "code" ? options : undefined)]),
    inEachPlace,
    make: Effect.gen(function* () {
      const { keyId, requiredClaims, cedar: _, ...token } = options
      const { issuers } = yield* verifierSettings(
        yield* source === "code" ? tokenTable(token) : configuredTokenTable(token)
      )
      const hasOwnKey =
        token.signingKeyPath === undefined &&
        (source === "code" || token.key !== undefined || token.keyPath !== undefined)
      const issuer = yield* makeTokenIssuer(
        yield* reading(() => signerAmong(issuers, hasOwnKey)),
        keyId === undefined || keyId === false ? keyId : yield* reading(() => text(fromCode(keyId, "keyId"))),
        yield* requiredByOption<R>(requiredClaims)
      )
      return Context.make(TokenIssuer, issuer)
    })
  })

function layer<R = never>(options?: TokenIssuerOptions<R>): Layer.Layer<TokenIssuer, StartupError, NoInfer<R>>
function layer(options?: TokenIssuerOptions): Layer.Layer<TokenIssuer, StartupError>
function layer<R>(options?: TokenIssuerOptions<R>): Layer.Layer<TokenIssuer, StartupError, R> {
  return options === undefined ? layerOf<R>({}, "settings") : layerOf<R>(options, "code")
}

/**
 * Makes tokens. It is kept apart from the root entry, so that a service that only verifies never holds this code.
 *
 * @example
 * ```ts
 * const logIn = Effect.gen(function* () {
 *   const issuer = yield* TokenIssuer
 *   return yield* issuer.issue({ sub: "user:1", roles: ["admin"] }, { expiresIn: "1 hour" })
 * }).pipe(Effect.provide(TokenIssuer.layer()))
 * ```
 */
export class TokenIssuer extends Service<TokenIssuer, TokenIssuerService>()("effect-token-auth/TokenIssuer") {
  /** From `options`; without them, from the settings: `signing_key_path`, or else a shared key (v4.local or HMAC). */
  static readonly layer = layer

  /** From the settings, with these options laid over them. A private key in `keyPath` replaces their keys. */
  static readonly layerConfig = <R = never>(
    options: TokenIssuerConfigOptions<R> = {}
  ): Layer.Layer<TokenIssuer, StartupError, NoInfer<R>> => layerOf(options, "settings")
}
