// One instance of a service, set up by its environment, for tests that need several processes.

import { authMiddleware, CurrentClaims, Revocation, RevocationLive, TokenAuthLive } from "effect-token-auth"
import { Console, Effect, Layer, NodeRuntime } from "../effect/core.js"
import { HttpServer, HttpServerResponse, routes } from "../effect/http.js"
import { loopback } from "./http.js"

const heap = Effect.suspend(() => {
  globalThis.gc()
  const { heapUsed, rss } = process.memoryUsage()
  return HttpServerResponse.json({ heapUsed, rss })
})

const logOut = Effect.gen(function* () {
  yield* (yield* Revocation).revoke(yield* CurrentClaims)
  return HttpServerResponse.empty()
})

const server = routes({
  "GET /health": HttpServerResponse.text("ok"),
  "GET /ready": heap,
  "GET /me": Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub)),
  "POST /logout": logOut
}).pipe(
  authMiddleware,
  HttpServer.serve(),
  Layer.provideMerge(loopback()),
  Layer.provide(TokenAuthLive),
  Layer.provide(RevocationLive)
)

HttpServer.addressFormattedWith((url) => Console.log(`Listening on ${url}`)).pipe(
  Effect.andThen(Effect.never),
  Effect.provide(server),
  NodeRuntime.runMain
)
