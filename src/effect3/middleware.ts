import * as HttpLayerRouter from "@effect/platform/HttpLayerRouter"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { TokenAuth } from "../auth/TokenAuth.js"
import type { CurrentClaims } from "../model/Claims.js"
import { admitToEndpoint, guard } from "../transport/http.js"
import { Authentication } from "./Authentication.js"
import { metadataBesideApi, servingAuth } from "./servingAuth.js"

/** `authMiddleware` for `HttpLayerRouter`: provide `authRouterMiddleware.layer` to the routes that it should guard. */
export const authRouterMiddleware = HttpLayerRouter.middleware<{ provides: CurrentClaims }>()(
  Effect.map(servingAuth, (auth) => (app) => guard(app, auth))
)

export const AuthenticationLive: Layer.Layer<Authentication, never, TokenAuth> = Layer.effect(
  Authentication,
  // The platform's own reading of the header is not used: it drops seven characters without checking the scheme.
  Effect.map(servingAuth, (auth) => ({ bearer: () => admitToEndpoint(auth, Effect.succeed) }))
).pipe(Layer.provide(metadataBesideApi))
