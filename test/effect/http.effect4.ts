// How the tests build an HTTP app.
import * as HttpEffect from "effect/http/HttpEffect"
import * as HttpMiddleware from "effect/http/HttpMiddleware"
import * as HttpRouter from "effect/http/HttpRouter"
import * as HttpServerRequest from "effect/http/HttpServerRequest"
import * as HttpServerResponse from "effect/http/HttpServerResponse"
import { Effect } from "./core.js"

export * as NodeHttpServer from "@effect/platform-node/NodeHttpServer"
export * as FetchHttpClient from "effect/http/FetchHttpClient"
export * as Headers from "effect/http/Headers"
export * as HttpClient from "effect/http/HttpClient"
export * as HttpClientRequest from "effect/http/HttpClientRequest"
export * as HttpServer from "effect/http/HttpServer"
export { HttpMiddleware, HttpRouter as LayerRouter, HttpServerRequest, HttpServerResponse }

export const { appendPreResponseHandler, toWebHandler, toWebHandlerLayer } = HttpEffect

/** An app from handlers by their routes, such as `GET /me` or `* /me`. */
export const routes = (handlers, config = {}) => {
  const router = Effect.runSync(Effect.provideService(HttpRouter.make, HttpRouter.RouterConfig, config))
  for (const [route, handler] of Object.entries(handlers)) Effect.runSync(router.add(...route.split(" "), handler))
  return router.asHttpEffect()
}

/** Believes the forwarding headers of a client on loopback. */
export const xForwardedHeaders = HttpMiddleware.xForwardedHeaders({ trustedProxies: () => true })

/** Takes the request's WebSocket, and gives the work that sends each message back. */
export const echo = Effect.gen(function* () {
  const socket = yield* (yield* HttpServerRequest.HttpServerRequest).upgrade
  const [{ pull }, { writeAll }] = [yield* socket.reader, yield* socket.writer]
  return Effect.forever(Effect.flatMap(pull, writeAll))
})

/** Request targets that this router alone takes for /admin/users. */
export const oddTargets = [
  "http://host/other/../admin/users",
  "http://host/other/%2e%2e/admin/users",
  "http://host/admin\\users"
]
