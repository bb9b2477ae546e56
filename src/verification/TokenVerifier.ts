import * as Clock from "effect/Clock"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { Service } from "../compat/runtime.js"
import { TokenProblem } from "../formats/tokens/TokenProblem.js"
import { KeyLoader, type KeyLoaderService } from "../keys/KeyLoader.js"
import type { Claims } from "../model/Claims.js"
import { type KeysUnavailable, type StartupError, type TokenExpired, TokenInvalid } from "../model/errors.js"
import { countCacheLookup } from "../observability/metrics.js"
import { takesAnyAudience } from "../settings/issuerSettings.js"
import type { TokenVerifierOptions } from "../settings/options.js"
import { type TokenTable, tokenTable, verifierSettings } from "../settings/tokenSettings.js"
import { makeEnforcer } from "../support/DeclaredChecks.js"
import { matchAtOnce, type Operation, operation } from "../support/immediate.js"
import { layerPerInput, originOf } from "../support/layerPerInput.js"
import { withoutStack } from "../util/withoutStack.js"
import { type ClaimsEnforcer, declaredClaims, takeClaimsInPlace } from "./declaredClaims.js"
import { verifyInFull } from "./firstSight.js"
import { loadIssuers } from "./issuers.js"
import { agreeOnNames } from "./nameAgreement.js"
import { agreeOnPrefix } from "./prefixAgreement.js"
import { timeProblem } from "./readClaims.js"
import { fitsAll } from "./requiredClaims.js"
import { TokenCache } from "./TokenCache.js"
import { Verified, type VerifyFailure } from "./Verified.js"

export type VerifyError = TokenInvalid | TokenExpired | KeysUnavailable

export interface TokenVerifierService {
  /** Checks size, signature, time, issuer, audience and schema. It does not check revocation; `TokenAuth` does. */
  readonly verify: Operation<string, Claims, VerifyError>
  /** The names of its issuers, for the resource's metadata. */
  readonly issuers?: ReadonlyArray<string> | undefined
  /** Whether one of its issuers has no `audience`, which deserves a warning beside `resource`. */
  readonly takesAnyAudience?: boolean | undefined
}

const refuse = (failure: VerifyFailure): Effect.Effect<never, VerifyError> =>
  Effect.fail(failure instanceof TokenProblem ? withoutStack(() => new TokenInvalid(failure)) : failure)

const answer = ({ claims, clockTolerance, from, until }: Verified, now: number): Effect.Effect<Claims, VerifyError> => {
  const problem = now >= from && now < until ? undefined : timeProblem(claims, now, clockTolerance)
  return problem === undefined ? Effect.succeed(claims) : refuse(problem)
}

export const makeTokenVerifier = (
  source: TokenTable,
  loader: KeyLoaderService
): Effect.Effect<TokenVerifierService, StartupError, Scope.Scope> =>
  Effect.gen(function* () {
    const { maxTokenBytes, cacheSize, ...settings } = yield* verifierSettings(source)
    const issuers = yield* loadIssuers(loader, settings.issuers)
    for (const { settings, ring } of issuers.signing) {
      const inUse = { settings, keys: ring.keys(yield* Clock.currentTimeMillis) ?? [] }
      yield* Effect.andThen(agreeOnPrefix("verifies", inUse), agreeOnNames("verifies", inUse))
    }
    const tooLarge = new TokenProblem("too-large", `it is longer than max_token_bytes (${maxTokenBytes})`)
    const cache = new TokenCache(cacheSize, maxTokenBytes)
    const underWay = new Map<string, Promise<Verified | VerifyFailure>>()

    const keep = (token: string, result: Verified | VerifyFailure): Verified | VerifyFailure => {
      if (result instanceof Verified) cache.add(result)
      else if (result instanceof TokenProblem) cache.delete(token)
      return result
    }

    const awaited = (
      token: string,
      pending: Promise<Verified | VerifyFailure>,
      now: () => number
    ): Effect.Effect<Claims, VerifyError> =>
      Effect.flatMap(
        Effect.promise(() => pending),
        (result) => {
          if (!(result instanceof Verified)) return refuse(result)
          const time = now()
          return result.grounds.kind === "answer" || result.grounds.hold(time)
            ? answer(result, time)
            : firstSight(token, false, now)
        }
      )

    const firstSight = (token: string, wasActive: boolean, now: () => number): Effect.Effect<Claims, VerifyError> => {
      const shared = underWay.size > 0 ? underWay.get(token) : undefined
      if (shared !== undefined) return awaited(token, shared, now)
      const result = verifyInFull(token, issuers, wasActive, now)
      if (result instanceof Verified) cache.add(result)
      if (!(result instanceof Promise))
        return result instanceof Verified ? Effect.succeed(result.claims) : refuse(result)
      const pending = result.then((found) => keep(token, found)).finally(() => underWay.delete(token))
      underWay.set(token, pending)
      return awaited(token, pending, now)
    }

    return {
      issuers: settings.issuers.flatMap(({ issuer }) => issuer ?? []),
      takesAnyAudience: settings.issuers.some(takesAnyAudience),
      verify: operation((token: string, { now, context }) => {
        if (token.length > maxTokenBytes) return refuse(tooLarge)
        const time = now()
        const known = cache.get(token)
        if (known?.grounds.hold(time)) {
          countCacheLookup("tokens", "hit", context)
          return answer(known, time)
        }
        if (known?.grounds.kind === "keys") cache.clear()
        countCacheLookup("tokens", "miss", context)
        return firstSight(token, known?.grounds.kind === "answer", now)
      })
    }
  })

/** Only those that it was built with: an app may have a second verifier, for tokens of another kind. */
const withRequiredClaims = (verifier: TokenVerifierService): TokenVerifierService => {
  const required: ClaimsEnforcer = makeEnforcer()
  const verify = operation((token: string, fiber) =>
    matchAtOnce(verifier.verify.begin?.(token, fiber) ?? verifier.verify(token), Effect.fail, (claims) => {
      const pending = fitsAll(required.given, claims)
      return pending === undefined ? Effect.succeed(claims) : Effect.as(pending, claims)
    })
  )
  return declaredClaims.register({ ...verifier, verify }, required)
}

/**
 * Turns a token into claims, and checks no revocation. `TokenAuth.layerFromServices` asks for it, and `TokenAuthLive` has its own.
 *
 * @example
 * ```ts
 * const Verifier = TokenVerifier.layer({ keyPath: "./keys/paseto.key" }).pipe(Layer.provide(KeyLoader.layer()))
 * ```
 */
export class TokenVerifier extends Service<TokenVerifier, TokenVerifierService>()("effect-token-auth/TokenVerifier") {
  /** From `options`, or without them from the settings. The keys come from `KeyLoader`. */
  static readonly layer = (options?: TokenVerifierOptions): Layer.Layer<TokenVerifier, StartupError, KeyLoader> =>
    layerPerInput({
      inputs: Effect.all([KeyLoader, originOf(options)]),
      make: Effect.gen(function* () {
        const verifier = yield* makeTokenVerifier(yield* tokenTable(options), yield* KeyLoader)
        return Context.make(TokenVerifier, withRequiredClaims(verifier))
      }),
      inEachPlace: (services) => takeClaimsInPlace(Context.get(services, TokenVerifier))
    })
}
