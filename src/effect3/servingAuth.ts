import * as HttpApiBuilder from "@effect/platform/HttpApiBuilder"
import * as HttpLayerRouter from "@effect/platform/HttpLayerRouter"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import type { TokenAuthService } from "../auth/authService.js"
import { TokenAuth } from "../auth/TokenAuth.js"
import { addMetadataRoute } from "../transport/metadata.js"

/** `TokenAuth`, for a middleware's layer. The router that is being built, if there is one, gets its metadata route. */
export const servingAuth: Effect.Effect<TokenAuthService, never, TokenAuth> = Effect.gen(function* () {
  const [auth, router] = [
    yield* TokenAuth,
    Option.getOrUndefined(yield* Effect.serviceOption(HttpLayerRouter.HttpRouter))
  ]
  if (router !== undefined) yield* addMetadataRoute(auth, router, (path, response) => router.add("GET", path, response))
  return auth
})

/** The same for `HttpApiBuilder.serve`, whose router is a layer of its own. */
export const metadataBesideApi: Layer.Layer<never, never, TokenAuth> = Layer.unwrapEffect(
  Effect.map(TokenAuth, (auth) =>
    auth.metadata === undefined
      ? Layer.empty
      : HttpApiBuilder.Router.use((router) =>
          addMetadataRoute(auth, router, (path, response) => router.get(path, response))
        )
  )
)
