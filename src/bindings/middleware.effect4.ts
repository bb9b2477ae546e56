import * as Effect from "effect/Effect"
import * as HttpRouter from "effect/http/HttpRouter"
import type { HttpServerResponse } from "effect/http/HttpServerResponse"
import * as Layer from "effect/Layer"
import type { unhandled } from "effect/Types"
import type { TokenAuth } from "../auth/TokenAuth.js"
import { layerInEachPlace } from "../compat/layers.js"
import type { CurrentClaims } from "../model/Claims.js"
import { middlewareContext } from "../transport/Gate.js"
import { guard } from "../transport/http.js"
import { Authentication } from "./Authentication.js"
import { apiMiddleware } from "./apiMiddleware.js"
import { servingAuth } from "./servingAuth.js"

const guardRoutes = Effect.map(
  servingAuth("router"),
  (gate) => (app: Effect.Effect<HttpServerResponse, unhandled, CurrentClaims>) => guard(app, gate)
)

const providingClaims = HttpRouter.middleware<{ provides: CurrentClaims }>()

const middleware = providingClaims(guardRoutes)

/**
 * `authMiddleware` for `HttpRouter`. `layerGlobal` guards every route of the router; `layer` guards only the routes
 * that it is provided to, and leaves the rest open.
 *
 * @example
 * ```ts
 * const me = Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub))
 *
 * const Routes = HttpRouter.add("GET", "/me", me).pipe(Layer.provide(authRouterMiddleware.layerGlobal))
 * ```
 */
export const authRouterMiddleware = Object.assign(middleware, {
  // Each place, and each combination, has a `TokenAuth` of its own.
  layer: Layer.fresh(middleware.layer),
  layerGlobal: Layer.fresh(providingClaims(guardRoutes, { global: true })),
  combine: ((other) => providingClaims(guardRoutes).combine(other)) as typeof middleware.combine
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
  Effect.map(servingAuth("HttpApi"), (gate) =>
    middlewareContext(gate, Authentication, apiMiddleware(gate, Effect.succeed))
  )
)
