import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import { isInCall } from "../auth/Exchange.js"
import { TokenAuth } from "../auth/TokenAuth.js"
import { buildShared, layerInEachPlace } from "../compat/layers.js"
import { aroundRoutes } from "../compat/request.js"
import { getOrUndefined, Service } from "../compat/runtime.js"
import type { Decoder } from "../compat/schema.js"
import { declareClaims, placeClaims } from "../verification/declaredClaims.js"
import { type RequiredClaimsService, requiring } from "../verification/requiredClaims.js"
import { withRequiredClaims } from "./http.js"

/** By their keys, since RPC is an optional peer. */
const middlewares = ["Authentication", "Authorization", "RpcAuthentication"].map((name) =>
  Service<never, object>()(`effect-token-auth/${name}`)
)

/**
 * The option `requiredClaims` of `TokenAuth` and `TokenIssuer`, as a service. Prefer the option, which says whom it is
 * for: this layer holds for what it is provided to or merged with, and where that is unclear, for the whole app.
 *
 * - Where there are several, all hold. One that only a `TokenIssuer` has goes for tokens with that issuer's `iss`.
 * - An app is one build of layers. Another in the same process is left alone, unless it shares the service.
 * - One that is made with `Layer.succeed` counts only where it is seen, and one that a handler provides only in that effect.
 * - If one `Layer.provide` gives it both to something that sees it and to a layer of your own that has been built
 *   already, the second goes without it.
 *
 * @example
 * ```ts
 * const NeedsTenant = RequiredClaims.layer(Schema.Struct({ tenant: Schema.NonEmptyString }))
 *
 * const Auth = TokenAuthLive.pipe(Layer.provide(NeedsTenant))
 * ```
 */
export class RequiredClaims extends Service<RequiredClaims, RequiredClaimsService>()(
  "effect-token-auth/RequiredClaims"
) {
  /** `schema` reads the whole payload as it was signed, as for `claimsAs`. */
  static readonly layer = <A, I>(schema: Decoder<A, I, never>): Layer.Layer<RequiredClaims> => {
    const { check } = requiring(schema, "RequiredClaims", Context.empty())
    return layerInEachPlace(
      Effect.gen(function* () {
        const [required, context] = [{ check }, yield* Effect.context<never>()]
        const below = middlewares.flatMap((tag) => getOrUndefined(context, tag) ?? [])
        // One that a handler builds is for that one request.
        if (!(yield* isInCall)) yield* declareClaims(required, getOrUndefined(context, TokenAuth), below)
        const onRoutes = aroundRoutes((route) => {
          placeClaims(required)
          return withRequiredClaims(route, required)
        })
        return Context.add(yield* buildShared(onRoutes), RequiredClaims, required)
      })
    )
  }
}
