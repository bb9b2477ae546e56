// How the tests build an HTTP app.
import * as HttpApp from "@effect/platform/HttpApp"
import * as HttpLayerRouter from "@effect/platform/HttpLayerRouter"
import * as HttpMiddleware from "@effect/platform/HttpMiddleware"
import * as HttpRouter from "@effect/platform/HttpRouter"
import * as HttpServerRequest from "@effect/platform/HttpServerRequest"
import * as HttpServerResponse from "@effect/platform/HttpServerResponse"
import { Effect } from "./core.js"

export * as FetchHttpClient from "@effect/platform/FetchHttpClient"
export * as Headers from "@effect/platform/Headers"
export * as HttpClient from "@effect/platform/HttpClient"
export * as HttpClientRequest from "@effect/platform/HttpClientRequest"
export * as HttpServer from "@effect/platform/HttpServer"
export * as NodeHttpServer from "@effect/platform-node/NodeHttpServer"
export { HttpLayerRouter as LayerRouter, HttpMiddleware, HttpServerRequest, HttpServerResponse }

export const { appendPreResponseHandler, toWebHandler, toWebHandlerLayer } = HttpApp

/** An app from handlers by their routes, such as `GET /me` or `* /me`. */
export const routes = (handlers) =>
  HttpRouter.fromIterable(
    Object.entries(handlers).map(([route, handler]) => HttpRouter.makeRoute(...route.split(" "), handler))
  )

/** Believes the forwarding headers of a client on loopback. */
export const xForwardedHeaders = HttpMiddleware.xForwardedHeaders

/** Takes the request's WebSocket, and gives the work that sends each message back. */
export const echo = Effect.gen(function* () {
  const socket = yield* HttpServerRequest.upgrade
  return socket.runRaw(yield* socket.writer)
})

/** Request targets that this router alone takes for /admin/users. */
export const oddTargets = ["http://host?/admin/users", "*admin/users"]
