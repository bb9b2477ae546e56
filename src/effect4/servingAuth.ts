import * as Effect from "effect/Effect"
import * as HttpRouter from "effect/http/HttpRouter"
import * as Option from "effect/Option"
import type { TokenAuthService } from "../auth/authService.js"
import { TokenAuth } from "../auth/TokenAuth.js"
import { addMetadataRoute } from "../transport/metadata.js"

/** `TokenAuth`, for a middleware's layer. The router that is being built, if there is one, gets its metadata route. */
export const servingAuth: Effect.Effect<TokenAuthService, never, TokenAuth> = Effect.gen(function* () {
  const [auth, router] = [yield* TokenAuth, Option.getOrUndefined(yield* Effect.serviceOption(HttpRouter.HttpRouter))]
  if (router !== undefined) yield* addMetadataRoute(auth, router, (path, response) => router.add("GET", path, response))
  return auth
})
