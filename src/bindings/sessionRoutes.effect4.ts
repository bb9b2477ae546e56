import * as HttpRouter from "effect/http/HttpRouter"
import type * as Layer from "effect/Layer"
import type { TokenAuth } from "../auth/TokenAuth.js"
import type { Sessions } from "../sessions/Sessions.js"
import { type SessionRoutesOptions, sessionMiddleware, sessionRoutesLayer } from "../transport/sessions/routes.js"

const layer = (
  options: SessionRoutesOptions = {}
): Layer.Layer<never, never, HttpRouter.HttpRouter | Sessions | TokenAuth> =>
  sessionRoutesLayer(options, HttpRouter.HttpRouter, (router, path, handler) => router.add("POST", path, handler))

/**
 * `POST /auth/refresh` and `POST /auth/logout`. `layer` adds them to `HttpRouter`, where an `HttpApi` is served too, so
 * `layerHttpApi` is the same. `sessionRoutes()` wraps any HTTP effect, outside `authMiddleware`.
 *
 * @example
 * ```ts
 * const me = Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub))
 *
 * const Routes = Layer.merge(HttpRouter.add("GET", "/me", me), sessionRoutes.layer()).pipe(
 *   Layer.provide(authRouterMiddleware.layerGlobal)
 * )
 * ```
 */
export const sessionRoutes = Object.assign((options?: SessionRoutesOptions) => sessionMiddleware(options), {
  layer,
  layerHttpApi: layer
})
