import { HttpBody, HttpClient, HttpClientResponse } from "@effect/platform"
import { NodeHttpServer } from "@effect/platform-node"
import { expect, it } from "@effect/vitest"
import { Effect, Layer, Schema, TestClock } from "effect"
import { RevocationControl, RevocationTest } from "effect-token-auth"
import { TokenAuthTestWith } from "effect-token-auth/testing"
import { Accounts } from "./accounts.js"
import { Api } from "./app.js"

const TestApi = Api.pipe(
  Layer.provideMerge(NodeHttpServer.layerTest),
  Layer.provide(Accounts.Default),
  Layer.provide(TokenAuthTestWith({ excludePaths: ["POST /login", "GET /news"] })),
  Layer.provideMerge(RevocationTest)
)

const tryLogIn = (username: string, password = `${username}-password`) =>
  HttpClient.post("/login", { body: HttpBody.unsafeJson({ username, password }) })

const logIn = (username: string) =>
  tryLogIn(username).pipe(
    Effect.flatMap(HttpClientResponse.schemaBodyJson(Schema.Struct({ token: Schema.String }))),
    Effect.map(({ token }) => ({ headers: { authorization: `Bearer ${token}` } }))
  )

it.effect("logging out ends that session and no other", () =>
  Effect.gen(function* () {
    const [laptop, phone] = [yield* logIn("member"), yield* logIn("member")]
    expect(yield* (yield* HttpClient.get("/me", laptop)).json).toEqual({ sub: "user:1", admin: false })

    yield* HttpClient.post("/logout", laptop)
    expect(yield* (yield* HttpClient.get("/me", laptop)).json).toMatchObject({ _tag: "TokenRevoked" })
    expect((yield* HttpClient.get("/me", phone)).status).toBe(200)
    expect(yield* (yield* RevocationControl).entries).toMatchObject([{ _tag: "Token", reason: "logout" }])
  }).pipe(Effect.provide(TestApi))
)

it.effect("logging out everywhere ends every session so far", () =>
  Effect.gen(function* () {
    const [laptop, phone] = [yield* logIn("member"), yield* logIn("member")]
    yield* HttpClient.post("/logout-everywhere", laptop)
    expect((yield* HttpClient.get("/me", phone)).status).toBe(401)

    yield* TestClock.adjust("1 second")
    expect((yield* HttpClient.get("/me", yield* logIn("member"))).status).toBe(200)
  }).pipe(Effect.provide(TestApi))
)

it.effect("only an admin can suspend a user, who then stays out", () =>
  Effect.gen(function* () {
    const [member, admin] = [yield* logIn("member"), yield* logIn("admin")]
    expect((yield* HttpClient.post("/admin/users/admin/suspend", member)).status).toBe(403)
    expect((yield* HttpClient.post("/admin/users/member/suspend", admin)).status).toBe(204)
    expect((yield* HttpClient.get("/me", member)).status).toBe(401)
    expect((yield* tryLogIn("member")).status).toBe(401)
  }).pipe(Effect.provide(TestApi))
)

it.effect("a wrong password gives no token, and the news needs none", () =>
  Effect.gen(function* () {
    expect((yield* tryLogIn("member", "guess")).status).toBe(401)
    expect((yield* tryLogIn("nobody")).status).toBe(401)
    expect(yield* (yield* HttpClient.get("/news")).json).toEqual({ news: "Nothing new, visitor" })
    expect(yield* (yield* HttpClient.get("/news", yield* logIn("member"))).json).toEqual({
      news: "Nothing new, member"
    })
  }).pipe(Effect.provide(TestApi))
)

it.effect("a session lasts 15 minutes, and pauses while the store is down", () =>
  Effect.gen(function* () {
    const session = yield* logIn("member")
    yield* (yield* RevocationControl).setOutage(true)
    expect((yield* HttpClient.get("/me", session)).status).toBe(503)

    yield* TestClock.adjust("15 minutes")
    expect(yield* (yield* HttpClient.get("/me", session)).json).toMatchObject({ _tag: "TokenExpired" })
  }).pipe(Effect.provide(TestApi))
)
