// One instance of a service with sessions, set up by its environment.

import { authMiddleware, RevocationLive, TokenAuthLive } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { SessionsLive, sessionRoutes } from "effect-token-auth/sessions"
import { Console, Effect, Layer, NodeRuntime } from "../effect/core.js"
import { HttpServer, routes } from "../effect/http.js"
import { loopback } from "./http.js"
import { logIn, me } from "./sessionApp.js"

const server = routes({ "POST /login": logIn, "GET /me": me }).pipe(
  authMiddleware,
  sessionRoutes(),
  HttpServer.serve(),
  Layer.provideMerge(loopback()),
  Layer.provide(SessionsLive),
  Layer.provide([TokenAuthLive, TokenIssuer.layer()]),
  Layer.provide(RevocationLive)
)

HttpServer.addressFormattedWith((url) => Console.log(`Listening on ${url}`)).pipe(
  Effect.andThen(Effect.never),
  Effect.provide(server),
  NodeRuntime.runMain
)
