import * as Effect from "effect/Effect"
import * as HttpRouter from "effect/http/HttpRouter"
import type { HttpServerResponse } from "effect/http/HttpServerResponse"
import * as Layer from "effect/Layer"
import type { unhandled } from "effect/Types"
import type { TokenAuth } from "../auth/TokenAuth.js"
import { CurrentClaims } from "../model/Claims.js"
import { admitToEndpoint, guard } from "../transport/http.js"
import { Authentication } from "./Authentication.js"
import { servingAuth } from "./servingAuth.js"

const guardRoutes = Effect.map(
  servingAuth,
  (auth) => (app: Effect.Effect<HttpServerResponse, unhandled, CurrentClaims>) => guard(app, auth)
)

const providingClaims = HttpRouter.middleware<{ provides: CurrentClaims }>()

/**
 * `authMiddleware` for `HttpRouter`. `layerGlobal` guards every route of the router; `layer` guards only the routes
 * that it is provided to, and leaves the rest open.
 */
export const authRouterMiddleware = Object.assign(providingClaims(guardRoutes), {
  layerGlobal: providingClaims(guardRoutes, { global: true })
})

export const AuthenticationLive: Layer.Layer<Authentication, never, TokenAuth> = Layer.effect(
  Authentication,
  // It provides the claims even when a router's middleware has: those that the API was built with lie in between.
  Effect.map(servingAuth, (auth) =>
    Authentication.of({
      bearer: (endpoint) => admitToEndpoint(auth, (claims) => Effect.provideService(endpoint, CurrentClaims, claims))
    })
  )
)
