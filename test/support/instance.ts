// One instance of a service, set up by its environment, for tests that need several processes.

import { authMiddleware, CurrentClaims, Revocation, RevocationLive, TokenAuthLive } from "effect-token-auth"
import { Effect, Layer } from "../effect/core.js"
import { HttpServerResponse, routes } from "../effect/http.js"
import { runInstance } from "./http.js"

const heap = Effect.suspend(() => {
  globalThis.gc()
  const { heapUsed, rss } = process.memoryUsage()
  return HttpServerResponse.json({ heapUsed, rss })
})

const logOut = Effect.gen(function* () {
  yield* (yield* Revocation).revoke(yield* CurrentClaims)
  return HttpServerResponse.empty()
})

const app = routes({
  "GET /health": HttpServerResponse.text("ok"),
  "GET /ready": heap,
  "GET /me": Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub)),
  "POST /logout": logOut
})

runInstance(authMiddleware(app), Layer.provideMerge(TokenAuthLive, RevocationLive))
