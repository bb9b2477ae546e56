// One instance of a service with sessions, set up by its environment.

import { authMiddleware, RevocationLive, TokenAuthLive } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { SessionsLive, sessionRoutes } from "effect-token-auth/sessions"
import { Layer } from "../effect/core.js"
import { routes } from "../effect/http.js"
import { runInstance } from "./http.js"
import { logIn, me } from "./sessionApp.js"

runInstance(
  routes({ "POST /login": logIn, "GET /me": me }).pipe(authMiddleware, sessionRoutes()),
  SessionsLive.pipe(Layer.provideMerge(Layer.merge(TokenAuthLive, TokenIssuer.layer())), Layer.provide(RevocationLive))
)
