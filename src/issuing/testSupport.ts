import { randomBytes } from "node:crypto"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { NoInfer } from "effect/Types"
import { TokenAuth } from "../auth/TokenAuth.js"
import { buildShared, layerInEachPlace } from "../compat/layers.js"
import { Service } from "../compat/runtime.js"
import { makeKeyLoader } from "../keys/KeyLoader.js"
import { Claims, CurrentClaims } from "../model/Claims.js"
import type { StartupError } from "../model/errors.js"
import type { Cedar } from "../policy/Cedar.js"
import type { Revocation } from "../revocation/Revocation.js"
import type { TokenAuthTestOptions } from "../settings/options.js"
import { tokenTable } from "../settings/tokenSettings.js"
import { makeTokenVerifier } from "../verification/TokenVerifier.js"
import type { ClaimsInput } from "./payload.js"
import { TokenIssuer } from "./TokenIssuer.js"

const throwawayKey = Effect.sync(() => ({ key: randomBytes(32), reloadInterval: 0 }))

/**
 * `TokenAuthTest` with options, such as the app's `excludePaths` or `requiredClaims`.
 *
 * @example
 * ```ts
 * const TestAuth = TokenAuthTestWith({ excludePaths: ["POST /login"] }).pipe(Layer.provide(RevocationTest))
 * ```
 */
export const TokenAuthTestWith: {
  <R = never>(
    options: TokenAuthTestOptions<R>
  ): Layer.Layer<TokenAuth | Cedar | TokenIssuer, StartupError, Revocation | NoInfer<R>>
  (options: TokenAuthTestOptions): Layer.Layer<TokenAuth | Cedar | TokenIssuer, StartupError, Revocation>
} = <R>(
  options: TokenAuthTestOptions<R>
): Layer.Layer<TokenAuth | Cedar | TokenIssuer, StartupError, Revocation | R> => {
  type Pair = readonly [
    Layer.Layer<TokenAuth | Cedar, StartupError, Revocation | R>,
    Layer.Layer<TokenIssuer, StartupError, R>
  ]
  class TestLayers extends Service<TestLayers, Pair>()("effect-token-auth/TestLayers") {}
  // One key for a whole app, and a new one for the next.
  const pair = Layer.effect(
    TestLayers,
    Effect.map(
      throwawayKey,
      (key): Pair => [TokenAuth.layer<R>({ ...options, ...key }), TokenIssuer.layer<R>({ ...options, ...key })]
    )
  )
  return layerInEachPlace(
    Effect.flatMap(buildShared(pair), (built) => buildShared(Layer.merge(...Context.get(built, TestLayers))))
  )
}

/**
 * The real `TokenAuth` and `TokenIssuer` on a throwaway key. It reads no file and no variable.
 *
 * @example
 * ```ts
 * const test = Effect.gen(function* () {
 *   const token = yield* (yield* TokenIssuer).issue({ sub: "user:1" })
 *   return yield* (yield* TokenAuth).authenticate(token)
 * }).pipe(Effect.provide(Layer.provide(TokenAuthTest, RevocationTest)))
 * ```
 */
export const TokenAuthTest: Layer.Layer<TokenAuth | Cedar | TokenIssuer, never, Revocation> = layerInEachPlace(
  Effect.orDie(buildShared(TokenAuthTestWith({})))
)

/** By way of a real token, so that a handler sees just what it would see behind the middleware. */
const claimsFrom = (input: ClaimsInput): Effect.Effect<Claims> =>
  Effect.gen(function* () {
    const options = { ...(yield* throwawayKey), issuer: typeof input.iss === "string" ? input.iss : undefined }
    const verifier = yield* makeTokenVerifier(yield* tokenTable(options), yield* makeKeyLoader())
    const issuer = yield* Effect.provide(TokenIssuer, TokenIssuer.layer(options))
    return yield* verifier.verify(yield* issuer.issue({ ...input, iss: undefined }))
  }).pipe(Effect.scoped, Effect.orDie)

/**
 * Runs a handler as this identity. Claims that are given as plain members expire in 15 minutes.
 *
 * @example
 * ```ts
 * const asAdmin = requireRole("admin").pipe(withClaims({ sub: "user:1", roles: ["admin"] }))
 * ```
 */
export const withClaims =
  (claims: Claims | ClaimsInput) =>
  <A, E, R>(handler: Effect.Effect<A, E, R>): Effect.Effect<A, E, Exclude<R, CurrentClaims>> =>
    Effect.provideServiceEffect(
      handler,
      CurrentClaims,
      claims instanceof Claims ? Effect.succeed(claims) : claimsFrom(claims)
    )
