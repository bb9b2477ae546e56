import * as Effect from "effect/Effect"
import type { TokenAuthService } from "../auth/TokenAuthService.js"
import { type HttpServerResponse, jsonUnsafe } from "../compat/schema.js"
import { isRequestFor } from "../http/publicPaths.js"
import type { Call } from "../model/Call.js"
import { type ResourceMetadata, transportSettingsOf } from "../model/TransportSettings.js"

export const isForMetadata = ({ path }: ResourceMetadata, { method, target }: Call): boolean =>
  (method === "GET" || method === "HEAD") && target !== undefined && isRequestFor(path, target)

/** It is public, so a page of any origin may read it. */
export const metadataResponse = ({ document }: ResourceMetadata): HttpServerResponse =>
  jsonUnsafe(document, { headers: { "cache-control": "max-age=300", "access-control-allow-origin": "*" } })

/** A router refuses a second route on one path, and several of our layers may meet on one router. */
const served = new WeakMap<object, Set<string>>()

/** For middleware that sees only the requests of its own routes. */
export const addMetadataRoute = (
  auth: TokenAuthService,
  router: object,
  addGet: (path: `/${string}`, response: Effect.Effect<HttpServerResponse>) => Effect.Effect<void>
): Effect.Effect<void> =>
  Effect.suspend(() => {
    const { metadata } = transportSettingsOf(auth)
    const paths = served.get(router) ?? new Set()
    if (metadata === undefined || paths.has(metadata.path)) return Effect.void
    served.set(router, paths.add(metadata.path))
    return addGet(metadata.path, Effect.succeed(metadataResponse(metadata)))
  })
