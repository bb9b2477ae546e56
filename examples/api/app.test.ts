import { HttpBody, HttpClient, HttpClientResponse } from "@effect/platform"
import { NodeHttpServer } from "@effect/platform-node"
import { expect, it } from "@effect/vitest"
import { Effect, Layer, Schema, TestClock } from "effect"
import { RevocationControl, RevocationTest } from "effect-token-auth"
import { SessionsTest } from "effect-token-auth/sessions"
import { TokenAuthTestWith } from "effect-token-auth/testing"
import { Accounts } from "../accounts.js"
import { Api } from "./app.js"

const TestApi = Api.pipe(
  Layer.provideMerge(NodeHttpServer.layerTest),
  Layer.provide(Accounts.Default),
  Layer.provide(SessionsTest),
  Layer.provide(TokenAuthTestWith({ excludePaths: ["POST /login", "GET /news"] })),
  Layer.provideMerge(RevocationTest)
)

const tryLogIn = (username: string, password = `${username}-password`) =>
  HttpClient.post("/login", { body: HttpBody.unsafeJson({ username, password }) })

const Tokens = Schema.Struct({ access_token: Schema.String, refresh_token: Schema.String })

const sessionIn = (response: HttpClientResponse.HttpClientResponse) =>
  Effect.map(HttpClientResponse.schemaBodyJson(Tokens)(response), ({ access_token, refresh_token }) => ({
    headers: { authorization: `Bearer ${access_token}` },
    refresh: HttpClient.post("/auth/refresh", {
      body: HttpBody.unsafeJson({ grant_type: "refresh_token", refresh_token })
    })
  }))

const logIn = (username: string) => Effect.flatMap(tryLogIn(username), sessionIn)

it.effect("logging out ends that session and no other", () =>
  Effect.gen(function* () {
    const [laptop, phone] = [yield* logIn("member"), yield* logIn("member")]
    expect(yield* (yield* HttpClient.get("/me", laptop)).json).toEqual({ sub: "user:1", admin: false })

    yield* HttpClient.post("/auth/logout", laptop)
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
    expect((yield* phone.refresh).status).toBe(400)
    expect((yield* HttpClient.get("/me", yield* logIn("member"))).status).toBe(200)
  }).pipe(Effect.provide(TestApi))
)

it.effect("only an admin can suspend a user, who then stays out", () =>
  Effect.gen(function* () {
    const [member, admin] = [yield* logIn("member"), yield* logIn("admin")]
    expect((yield* HttpClient.post("/admin/users/admin/suspend", member)).status).toBe(403)
    expect((yield* HttpClient.post("/admin/users/member/suspend", admin)).status).toBe(204)
    expect((yield* HttpClient.get("/me", member)).status).toBe(401)
    expect((yield* member.refresh).status).toBe(400)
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

it.effect("a session pauses while the store is down, and needs a refresh after 15 minutes", () =>
  Effect.gen(function* () {
    const session = yield* logIn("member")
    yield* (yield* RevocationControl).setOutage(true)
    expect((yield* HttpClient.get("/me", session)).status).toBe(503)

    yield* TestClock.adjust("15 minutes")
    expect(yield* (yield* HttpClient.get("/me", session)).json).toMatchObject({ _tag: "TokenExpired" })

    yield* (yield* RevocationControl).setOutage(false)
    expect((yield* HttpClient.get("/me", yield* sessionIn(yield* session.refresh))).status).toBe(200)
  }).pipe(Effect.provide(TestApi))
)
