// One server for each transport, for tests of what a client can do to the process. The subjects "slow" and
// "slow-revoked" wait in the store until /release, and "outage" finds it down.

import { createServer } from "node:http"
import * as grpc from "@grpc/grpc-js"
import {
  Authentication,
  AuthenticationLive,
  authMiddleware,
  authRouterMiddleware,
  Revocation,
  RevocationUnavailable,
  TokenAuth,
  TokenRevoked
} from "effect-token-auth"
import { grpcAuthInterceptor, grpcHandler, grpcStreamHandler } from "effect-token-auth/grpc"
import { Console, Effect, Layer, NodeRuntime, Stream } from "../effect/core.js"
import { HttpServer, HttpServerResponse, LayerRouter, NodeHttpServer, routes } from "../effect/http.js"
import { endpoint, HttpApi, HttpApiBuilder, HttpApiGroup, serveApi } from "../effect/httpApi.js"
import { nodeServer } from "./http.js"
import { grpcMethod, rpcApp, subject } from "./transports.js"

const waiting = []
const held = Effect.callback((resume) => void waiting.push(() => resume(Effect.void)))
const answers = {
  slow: held,
  "slow-revoked": Effect.andThen(held, new TokenRevoked({})),
  outage: Effect.fail(new RevocationUnavailable())
}
const auth = Layer.provide(
  TokenAuth.layer({ format: "jwt", algorithm: "HS256", key: Buffer.from(process.argv[2], "hex"), cookie: "token" }),
  Layer.succeed(Revocation, { check: ({ sub }) => answers[sub] ?? Effect.void })
)

const me = Effect.map(subject, HttpServerResponse.text)
const health = HttpServerResponse.text("ok")
const router = routes({
  "GET /me": me,
  "GET /health": health
})

const Api = HttpApi.make("api").add(
  HttpApiGroup.make("all").add(endpoint("me").middleware(Authentication)).add(endpoint("health"))
)
const handlers = HttpApiBuilder.group(Api, "all", (group) =>
  group.handle("me", () => subject).handle("health", () => Effect.succeed("ok"))
)

const apps = {
  HttpRouter: HttpServer.serve(authMiddleware(router)),
  "HttpServer.serve": HttpServer.serve(router, authMiddleware),
  HttpLayerRouter: LayerRouter.serve(
    Layer.merge(
      Layer.provide(LayerRouter.add("GET", "/me", me), authRouterMiddleware.layer),
      LayerRouter.add("GET", "/health", health)
    ),
    { disableLogger: true }
  ),
  HttpApi: serveApi(Api).pipe(Layer.provide(handlers), Layer.provide(AuthenticationLive)),
  "RPC over HTTP": rpcApp("http"),
  "RPC over WebSocket": rpcApp("websocket")
}

const grpcPort = Effect.gen(function* () {
  const server = new grpc.Server({ interceptors: [yield* grpcAuthInterceptor] })
  yield* Effect.addFinalizer(() => Effect.sync(() => server.forceShutdown()))
  server.addService(
    { Me: grpcMethod("/test/Me"), Watch: grpcMethod("/test/Watch", false, true) },
    { Me: yield* grpcHandler(() => subject), Watch: yield* grpcStreamHandler(() => Stream.fromEffectRepeat(subject)) }
  )
  return yield* Effect.callback((resume) =>
    server.bindAsync("127.0.0.1:0", grpc.ServerCredentials.createInsecure(), (_, port) => resume(Effect.succeed(port)))
  )
})

Effect.gen(function* () {
  const ports = { gRPC: yield* grpcPort }
  const sockets = new Set()
  for (const [name, app] of Object.entries(apps)) {
    const server = createServer().on("connection", (socket) => {
      sockets.add(socket.on("close", () => sockets.delete(socket)))
    })
    const listening = NodeHttpServer.layer(() => server, { host: "127.0.0.1", port: 0 })
    yield* Layer.build(Layer.provide(app, listening))
    ports[name] = server.address().port
  }
  const { url } = yield* nodeServer((request, response) => {
    if (request.url === "/release") for (const release of waiting.splice(0)) release()
    response.end(JSON.stringify({ waiting: waiting.length, open: sockets.size }))
  })
  yield* Console.log(`Ready ${JSON.stringify({ ports, url })}`)
  yield* Effect.never
}).pipe(Effect.scoped, Effect.provide(auth), NodeRuntime.runMain)
