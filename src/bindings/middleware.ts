import * as HttpLayerRouter from "@effect/platform/HttpLayerRouter"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { TokenAuth } from "../auth/TokenAuth.js"
import { layerInEachPlace } from "../compat/layers.js"
import type { CurrentClaims } from "../model/Claims.js"
import { middlewareContext } from "../transport/Gate.js"
import { guard } from "../transport/http.js"
import { Authentication } from "./Authentication.js"
import { apiMiddleware } from "./apiMiddleware.js"
import { servingApi, servingAuth } from "./servingAuth.js"

const makeMiddleware = () =>
  HttpLayerRouter.middleware<{ provides: CurrentClaims }>()(
    Effect.map(servingAuth("router"), (gate) => (app) => guard(app, gate))
  )

const middleware = makeMiddleware()

/**
 * `authMiddleware` for `HttpLayerRouter`: provide `authRouterMiddleware.layer` to the routes that it should guard.
 *
 * @example
 * ```ts
 * const me = Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub))
 *
 * const Routes = HttpLayerRouter.add("GET", "/me", me).pipe(Layer.provide(authRouterMiddleware.layer))
 * ```
 */
export const authRouterMiddleware: typeof middleware = Object.assign(middleware, {
  // Each place, and each combination, has a `TokenAuth` of its own.
  layer: Layer.fresh(middleware.layer),
  combine: ((other) => makeMiddleware().combine(other)) as typeof middleware.combine
})

/**
 * Provides `Authentication`, for the handlers of an `HttpApi`.
 *
 * @example
 * ```ts
 * const Api = HttpApi.make("api").add(
 *   HttpApiGroup.make("account").add(HttpApiEndpoint.get("ping", "/ping")).middleware(Authentication)
 * )
 *
 * const Account = HttpApiBuilder.group(Api, "account", (handlers) => handlers.handle("ping", () => Effect.void)).pipe(
 *   Layer.provide(AuthenticationLive)
 * )
 * ```
 */
export const AuthenticationLive: Layer.Layer<Authentication, never, TokenAuth> = layerInEachPlace(
  Effect.map(servingApi, (gate) => middlewareContext(gate, Authentication, apiMiddleware(gate, Effect.succeed)))
)
