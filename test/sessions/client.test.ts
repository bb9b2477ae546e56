import { Authentication, AuthenticationLive, RevocationControl, RevocationTest } from "effect-token-auth"
import { memoryTokenStore, withSession } from "effect-token-auth/client"
import { Sessions, sessionRoutes } from "effect-token-auth/sessions"
import { expect } from "vitest"
import { Context, Effect, Fiber, Layer } from "../effect/core.js"
import { FetchHttpClient, HttpClient } from "../effect/http.js"
import { endpoint, HttpApi, HttpApiBuilder, HttpApiClient, HttpApiGroup, serveApi } from "../effect/httpApi.js"
import { listen, nodeServer } from "../support/http.js"
import { it } from "../support/it.js"
import { at, minute, sessionLayers } from "../support/sessions.js"
import { subject } from "../support/transports.js"
import { eventually, outcome, service } from "../support/world.js"

const Api = HttpApi.make("api").add(HttpApiGroup.make("all").add(endpoint("me")).middleware(Authentication))

const server = serveApi(Api, undefined, sessionRoutes.layerHttpApi()).pipe(
  Layer.provide(HttpApiBuilder.group(Api, "all", (group) => group.handle("me", () => subject))),
  Layer.provide(AuthenticationLive)
)

/** A login whose access token has expired, and a proxy that sees each request and may `meddle` with its answer. */
const setUp = Effect.gen(function* () {
  const { url: origin, context } = yield* listen(Layer.provideMerge(server, sessionLayers(RevocationTest)))
  const sessions = Context.get(context, Sessions)
  const first = yield* at(Date.now() - 20 * minute)(sessions.start({ sub: "user:1" }))
  const world = { seen: [], ended: 0, meddle: () => false, sessions, first, ...Context.get(context, RevocationControl) }
  const { url } = yield* nodeServer(async (request, response) => {
    const { method, headers } = request
    world.seen.push(request.url)
    const body = method === "POST" ? (await request.toArray()).join("") : undefined
    const answer = await fetch(origin + request.url, {
      method,
      body,
      headers: { authorization: headers.authorization ?? "" }
    })
    const text = await answer.text()
    if (!(await world.meddle(request.url, response)))
      response.writeHead(answer.status, { "content-type": "application/json" }).end(text)
  })
  const tokens = memoryTokenStore({ access_token: first.accessToken, refresh_token: first.refreshToken })
  const session = (more) =>
    withSession({ refreshUrl: `${url}/auth/refresh`, tokens, onEnd: () => world.ended++, ...more })
  const plain = yield* service(HttpClient.HttpClient, FetchHttpClient.layer)
  const typed = yield* Effect.provide(
    HttpApiClient.make(Api, { baseUrl: url, transformClient: session() }),
    FetchHttpClient.layer
  )
  const refreshes = () => world.seen.filter((path) => path === "/auth/refresh").length
  return Object.assign(world, { url, tokens, session, plain, me: typed.all.me(), refreshes })
})

it.live("concurrent calls of an HttpApiClient share one refresh, whenever their 401s arrive", () =>
  Effect.gen(function* () {
    const world = yield* setUp
    let held = 0
    world.meddle = (path) =>
      path === "/me" &&
      held++ === 0 &&
      Effect.runPromise(eventually(() => world.tokens.get().refresh_token !== world.first.refreshToken))
    expect(yield* Effect.all(Array(10).fill(world.me), { concurrency: 10 })).toEqual(Array(10).fill("user:1"))
    expect([yield* world.me, world.refreshes(), world.seen.length]).toEqual(["user:1", 1, 22])
  })
)

it.live("it works inside and outside filterStatusOk", () =>
  Effect.gen(function* () {
    for (const stack of [
      (session, client) => session(HttpClient.filterStatusOk(client)),
      (session, client) => HttpClient.filterStatusOk(session(client))
    ]) {
      const { session, plain, url } = yield* setUp
      expect((yield* stack(session(), plain).get(`${url}/me`)).status).toBe(200)
    }
  })
)

it.live("a request is sent again only once", () =>
  Effect.gen(function* () {
    const world = yield* setUp
    world.meddle = (path, response) => path === "/me" && response.writeHead(401, { "www-authenticate": "Bearer" }).end()
    expect((yield* world.session()(world.plain).get(`${world.url}/me`)).status).toBe(401)
    expect(world.seen).toEqual(["/me", "/auth/refresh", "/me"])
  })
)

it.live("a session that is over gives the 401, empties the store, and says so once", () =>
  Effect.gen(function* () {
    const world = yield* setUp
    yield* world.sessions.end(world.first.sessionId)
    expect(yield* Effect.all(Array(3).fill(outcome(world.me)), { concurrency: 3 })).toEqual(
      Array(3).fill("TokenExpired")
    )
    expect([yield* outcome(world.me), world.tokens.get(), world.ended, world.refreshes()]).toEqual([
      "TokenMissing",
      undefined,
      1,
      1
    ])
  })
)

it.live.each([
  ["is lost", (response) => response.destroy()],
  ["is cut short", (response) => response.writeHead(200, { "content-type": "application/json" }).end('{"access')],
  ["is a gateway's 502", (response) => response.writeHead(502).end()]
])("when the refresh's answer %s, it is asked for again", ([, spoil]) =>
  Effect.gen(function* () {
    const world = yield* setUp
    world.meddle = (path, response) => path !== "/me" && world.refreshes() === 1 && spoil(response)
    expect([yield* world.me, world.refreshes()]).toEqual(["user:1", 2])
  })
)

it.live("an outage is the call's error, and keeps the tokens", () =>
  Effect.gen(function* () {
    const world = yield* setUp
    yield* world.setOutage(true)
    expect([yield* outcome(world.me), world.ended]).toEqual(["RevocationUnavailable", 0])
    yield* world.setOutage(false)
    expect(yield* world.me).toBe("user:1")
  })
)

it.live("a caller who gives up does not lose the new tokens", () =>
  Effect.gen(function* () {
    const world = yield* setUp
    const caller = yield* Effect.forkChild(world.me)
    world.meddle = (path) => path !== "/me" && Effect.runPromise(Effect.as(Fiber.interrupt(caller), false))
    yield* eventually(() => world.tokens.get().refresh_token !== world.first.refreshToken)
    expect([yield* world.me, world.refreshes()]).toEqual(["user:1", 1])
  })
)

it.live("a logout during the refresh is not undone", () =>
  Effect.gen(function* () {
    const world = yield* setUp
    world.meddle = (path) => path !== "/me" && world.tokens.set(undefined)
    expect([yield* outcome(world.me), world.tokens.get()]).toEqual(["TokenExpired", undefined])
  })
)

it.live("the token goes to no other origin than those named, and never over the caller's own header", () =>
  Effect.gen(function* () {
    const { session, plain, first } = yield* setUp
    const { url } = yield* nodeServer(({ headers }, response) => response.end(headers.authorization))
    const echoed = (more, headers) =>
      Effect.flatMap(session(more)(plain).get(url, { headers }), (response) => response.text)
    expect(yield* echoed({})).toBe("")
    expect(yield* echoed({ origins: [url] })).toBe(`Bearer ${first.accessToken}`)
    expect(yield* echoed({ origins: [url] }, { authorization: "Basic x" })).toBe("Basic x")
    expect(() => session({ refreshUrl: "/auth/refresh" })).toThrow("whole URLs")
  })
)
