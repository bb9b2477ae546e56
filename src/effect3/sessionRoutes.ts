import * as HttpApiBuilder from "@effect/platform/HttpApiBuilder"
import * as HttpLayerRouter from "@effect/platform/HttpLayerRouter"
import type * as Layer from "effect/Layer"
import type { TokenAuth } from "../auth/TokenAuth.js"
import type { Sessions } from "../sessions/Sessions.js"
import { addSessionRoutes, type SessionRoutesOptions, sessionMiddleware } from "../transport/sessions/routes.js"

/** `POST /auth/refresh` and `POST /auth/logout`. `sessionRoutes()` wraps an app, outside `authMiddleware`. */
export const sessionRoutes = Object.assign((options?: SessionRoutesOptions) => sessionMiddleware(options), {
  /** As routes of `HttpLayerRouter`. */
  layer: (
    options: SessionRoutesOptions = {}
  ): Layer.Layer<never, never, HttpLayerRouter.HttpRouter | Sessions | TokenAuth> =>
    HttpLayerRouter.use((router) => addSessionRoutes(options, (path, handler) => router.add("POST", path, handler))),

  /** Beside the endpoints that `HttpApiBuilder.serve` serves. */
  layerHttpApi: (options: SessionRoutesOptions = {}): Layer.Layer<never, never, Sessions | TokenAuth> =>
    HttpApiBuilder.Router.use((router) => addSessionRoutes(options, (path, handler) => router.post(path, handler)))
})
