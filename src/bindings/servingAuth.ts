import * as HttpApiBuilder from "@effect/platform/HttpApiBuilder"
import * as HttpLayerRouter from "@effect/platform/HttpLayerRouter"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import type { TokenAuth } from "../auth/TokenAuth.js"
import { buildShared } from "../compat/layers.js"
import { HttpServerRequest, respondEarly } from "../compat/request.js"
import { type ResourceMetadata, transportSettingsOf } from "../model/TransportSettings.js"
import { type Gate, makeGate } from "../transport/Gate.js"
import { httpCall } from "../transport/httpCall.js"
import { addMetadataRoute, isForMetadata, metadataResponse } from "../transport/metadata.js"
import type { MiddlewareKind } from "../transport/rivals.js"

/** The gate of a middleware's layer. The router that is being built, if there is one, gets its metadata route. */
export const servingAuth = (transport: MiddlewareKind): Effect.Effect<Gate, never, TokenAuth | Scope.Scope> =>
  Effect.gen(function* () {
    const [gate, router] = [
      yield* makeGate(transport),
      Option.getOrUndefined(yield* Effect.serviceOption(HttpLayerRouter.HttpRouter))
    ]
    if (router !== undefined)
      yield* addMetadataRoute(gate.auth, router, (path, response) => router.add("GET", path, response))
    return { ...gate, router }
  })

/** A route would not do for `HttpApiBuilder.serve`: `Authentication` on a whole API guards its router. */
const metadataBesideApi = (metadata: ResourceMetadata): Layer.Layer<never> =>
  HttpApiBuilder.middleware((app) =>
    Effect.contextWithEffect((context: Context.Context<HttpServerRequest>) => {
      const request = Context.get(context, HttpServerRequest)
      return isForMetadata(metadata, httpCall(request, context))
        ? respondEarly(request, metadataResponse(metadata))
        : app
    })
  )

/** The same for the middleware of an `HttpApi`, however that is served. */
export const servingApi: Effect.Effect<Gate, never, TokenAuth | Scope.Scope> = Effect.tap(
  servingAuth("HttpApi"),
  ({ auth }) => {
    const { metadata } = transportSettingsOf(auth)
    return metadata === undefined ? Effect.void : buildShared(metadataBesideApi(metadata))
  }
)
