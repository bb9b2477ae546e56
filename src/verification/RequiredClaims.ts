import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { getOrUndefined, Service } from "../effect/runtime.js"
import type { Decoder } from "../effect/schema.js"
import type { Claims } from "../model/Claims.js"
import type { TokenInvalid } from "../model/errors.js"
import { payloadDecoder } from "./payloadDecoder.js"

export interface RequiredClaimsService {
  readonly check: (claims: Claims) => Effect.Effect<void, TokenInvalid>
}

/** Optional. When the app provides it, a token that does not fit is refused, and `TokenIssuer` makes none. */
export class RequiredClaims extends Service<RequiredClaims, RequiredClaimsService>()(
  "effect-token-auth/RequiredClaims"
) {
  /** `schema` reads the whole payload as it was signed, as for `claimsAs`. */
  static readonly layer = <A, I>(schema: Decoder<A, I, never>): Layer.Layer<RequiredClaims> =>
    Layer.sync(RequiredClaims, () => {
      const decode = payloadDecoder(schema, "RequiredClaims")
      // The verifier's cache gives the same instance for as long as it holds a token.
      const verdicts = new WeakMap<Claims, Effect.Effect<void, TokenInvalid>>()
      const remember = (
        claims: Claims,
        verdict: Effect.Effect<void, TokenInvalid>
      ): Effect.Effect<void, TokenInvalid> => {
        verdicts.set(claims, verdict)
        return verdict
      }
      return {
        check: (claims) =>
          verdicts.get(claims) ??
          Effect.matchEffect(decode(claims), {
            onSuccess: () => remember(claims, Effect.void),
            onFailure: (error) => remember(claims, Effect.fail(error))
          })
      }
    })
}

/** The one that a layer was built with. Provided beside that layer instead of under it, it counts all the same. */
export const requiredIn = (
  context: Context.Context<never>,
  built: RequiredClaimsService | undefined
): RequiredClaimsService | undefined => built ?? getOrUndefined(context, RequiredClaims)

export const optionalRequiredClaims: Effect.Effect<RequiredClaimsService | undefined> = Effect.map(
  Effect.context<never>(),
  (context) => requiredIn(context, undefined)
)
