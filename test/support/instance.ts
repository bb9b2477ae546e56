// One instance of a service, set up by its environment, for tests that need several processes.
import { HttpRouter, HttpServer, HttpServerResponse } from "@effect/platform"
import { NodeRuntime } from "@effect/platform-node"
import { Console, Effect, Layer } from "effect"
import { authMiddleware, CurrentClaims, Revocation, RevocationLive, TokenAuthLive } from "effect-token-auth"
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

const server = HttpRouter.empty.pipe(
  HttpRouter.get("/health", HttpServerResponse.text("ok")),
  HttpRouter.get("/ready", heap),
  HttpRouter.get(
    "/me",
    Effect.flatMap(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub))
  ),
  HttpRouter.post("/logout", logOut),
  authMiddleware,
  HttpServer.serve(),
  Layer.provideMerge(loopback()),
  Layer.provide(TokenAuthLive),
  Layer.provide(RevocationLive)
)

HttpServer.addressFormattedWith((url) => Console.log(`Listening on ${url}`)).pipe(
  Effect.zipRight(Effect.never),
  Effect.provide(server),
  NodeRuntime.runMain
)
