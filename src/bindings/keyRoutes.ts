import * as HttpLayerRouter from "@effect/platform/HttpLayerRouter"
import type * as Layer from "effect/Layer"
import type { TokenIssuer } from "../issuing/TokenIssuer.js"
import type { AuthConfigError } from "../model/errors.js"
import { keyMiddleware, keyRoutesLayer } from "../transport/keyRoutes.js"
import { apiRouter } from "./apiRouter.js"

/**
 * Publishes the issuer's public keys at `/.well-known/jwks.json`, with discovery where `issuer` is a URL. `keyRoutes()`
 * wraps an app, outside `authMiddleware`.
 *
 * @example
 * ```ts
 * const Server = HttpRouter.empty.pipe(authMiddleware, keyRoutes(), HttpServer.serve())
 * ```
 */
export const keyRoutes = Object.assign(() => keyMiddleware, {
  /** As routes of `HttpLayerRouter`. */
  layer: (): Layer.Layer<never, AuthConfigError, HttpLayerRouter.HttpRouter | TokenIssuer> =>
    keyRoutesLayer(HttpLayerRouter.HttpRouter, (router, path, handler) => router.add("GET", path, handler)),

  /** Beside the endpoints that `HttpApiBuilder.serve` serves. */
  layerHttpApi: (): Layer.Layer<never, AuthConfigError, TokenIssuer> =>
    keyRoutesLayer(apiRouter, (router, path, handler) => router.get(path, handler))
})
