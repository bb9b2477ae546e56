import * as HttpLayerRouter from "@effect/platform/HttpLayerRouter"
import type * as Layer from "effect/Layer"
import type { TokenAuth } from "../auth/TokenAuth.js"
import type { Sessions } from "../sessions/Sessions.js"
import { type SessionRoutesOptions, sessionMiddleware, sessionRoutesLayer } from "../transport/sessions/routes.js"
import { apiRouter } from "./apiRouter.js"

/**
 * `POST /auth/refresh` and `POST /auth/logout`. `sessionRoutes()` wraps an app, outside `authMiddleware`.
 *
 * @example
 * ```ts
 * const me = Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub))
 *
 * const Server = HttpRouter.empty.pipe(HttpRouter.get("/me", me), authMiddleware, sessionRoutes(), HttpServer.serve())
 * ```
 */
export const sessionRoutes = Object.assign((options?: SessionRoutesOptions) => sessionMiddleware(options), {
  /** As routes of `HttpLayerRouter`. */
  layer: (
    options: SessionRoutesOptions = {}
  ): Layer.Layer<never, never, HttpLayerRouter.HttpRouter | Sessions | TokenAuth> =>
    sessionRoutesLayer(options, HttpLayerRouter.HttpRouter, (router, path, handler) =>
      router.add("POST", path, handler)
    ),

  /** Beside the endpoints that `HttpApiBuilder.serve` serves. */
  layerHttpApi: (options: SessionRoutesOptions = {}): Layer.Layer<never, never, Sessions | TokenAuth> =>
    sessionRoutesLayer(options, apiRouter, (router, path, handler) => router.post(path, handler))
})
