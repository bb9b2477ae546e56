import { HttpMiddleware, HttpRouter, HttpServer, HttpServerRequest, HttpServerResponse } from "@effect/platform"
import { Effect, Option, Schema } from "effect"
import { authMiddleware, CurrentClaims, OptionalClaims, Revocation, requireRole } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { Accounts } from "./accounts.js"

const Login = Schema.Struct({ username: Schema.String, password: Schema.String })

const logIn = Effect.gen(function* () {
  const { username, password } = yield* HttpServerRequest.schemaBodyJson(Login)
  const account = yield* (yield* Accounts).logIn(username, password)
  if (account === undefined)
    return yield* HttpServerResponse.json({ message: "Wrong name or password" }, { status: 401 })
  const token = yield* (yield* TokenIssuer).issue({ sub: account.sub, roles: account.roles, username })
  return yield* HttpServerResponse.json({ token }, { headers: { "cache-control": "no-store" } })
}).pipe(HttpServerRequest.withMaxBodySize(Option.some(4096)))

const news = Effect.gen(function* () {
  const reader = Option.getOrUndefined(yield* OptionalClaims)
  return yield* HttpServerResponse.json({ news: `Nothing new, ${reader?.username ?? "visitor"}` })
})

const me = Effect.gen(function* () {
  const claims = yield* CurrentClaims
  return yield* HttpServerResponse.json({ sub: claims.sub, admin: claims.hasRole("admin") })
})

const logOut = Effect.gen(function* () {
  yield* (yield* Revocation).revoke(yield* CurrentClaims, { reason: "logout" })
  return HttpServerResponse.empty()
})

const logOutEverywhere = Effect.gen(function* () {
  const { sub } = yield* CurrentClaims
  yield* (yield* Revocation).revokeSubject(sub, { reason: "logout everywhere" })
  return HttpServerResponse.empty()
})

const listUsers = Effect.gen(function* () {
  yield* requireRole("admin")
  return yield* HttpServerResponse.json(yield* (yield* Accounts).list)
})

const suspendUser = Effect.gen(function* () {
  yield* requireRole("admin")
  const { username = "" } = yield* HttpRouter.params
  // First no new tokens, then no old ones.
  const account = yield* (yield* Accounts).suspend(username)
  if (account === undefined) return HttpServerResponse.empty({ status: 404 })
  yield* (yield* Revocation).revokeSubject(account.sub, { reason: "suspended" })
  return HttpServerResponse.empty()
})

const router = HttpRouter.empty.pipe(
  HttpRouter.get("/health", HttpServerResponse.text("ok")),
  HttpRouter.post("/login", logIn),
  HttpRouter.get("/news", news),
  HttpRouter.get("/me", me),
  HttpRouter.post("/logout", logOut),
  HttpRouter.post("/logout-everywhere", logOutEverywhere),
  HttpRouter.get("/admin/users", listUsers),
  HttpRouter.post("/admin/users/:username/suspend", suspendUser)
)

/** It still needs a server, and then `Accounts`, `TokenAuth`, `TokenIssuer` and `Revocation`. */
export const Api = router.pipe(
  authMiddleware,
  // CORS goes outside, so that it answers preflights itself and a 401 carries its headers.
  HttpMiddleware.cors({ allowedOrigins: ["http://localhost:5173"] }),
  HttpServer.serve()
)
