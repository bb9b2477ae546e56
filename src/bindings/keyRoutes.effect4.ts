import type * as HttpRouter from "effect/http/HttpRouter"
import type * as Layer from "effect/Layer"
import type { TokenIssuer } from "../issuing/TokenIssuer.js"
import type { AuthConfigError } from "../model/errors.js"
import { keyMiddleware, keyRoutesLayer } from "../transport/keyRoutes.js"
import { apiRouter } from "./apiRouter.js"

const layer = (): Layer.Layer<never, AuthConfigError, HttpRouter.HttpRouter | TokenIssuer> =>
  keyRoutesLayer(apiRouter, (router, path, handler) => router.add("GET", path, handler))

/**
 * Publishes the issuer's public keys at `/.well-known/jwks.json`, with discovery where `issuer` is a URL. `layer` adds
 * the routes to `HttpRouter`, and `layerHttpApi` is the same. `keyRoutes()` wraps any HTTP effect, outside `authMiddleware`.
 *
 * @example
 * ```ts
 * const Routes = keyRoutes.layer().pipe(Layer.provide(TokenIssuer.layer()))
 * ```
 */
export const keyRoutes = Object.assign(() => keyMiddleware, { layer, layerHttpApi: layer })
