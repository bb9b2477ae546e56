import { withSession } from "effect-token-auth/client"
import { describe, expect, onTestFinished, vi } from "vitest"
import { Effect, Stream } from "../effect/core.js"
import { FetchHttpClient, HttpClient, HttpClientRequest } from "../effect/http.js"
import { clientWorld, origin, stoppedDate, streamed } from "../support/clientWorld.js"
import { nodeServer } from "../support/http.js"
import { it } from "../support/it.js"
import { minute } from "../support/sessions.js"
import { outcome, service } from "../support/world.js"

const refresh = "/auth/refresh"

const isRefresh = ({ url }) => url.endsWith(refresh)

/** With `times`, it is refused that often before it gives its number of openings. */
const expiring = (times, onOpen = () => Effect.void, _tag = "TokenExpired") => {
  let openings = 0
  return Effect.suspend(() =>
    Effect.andThen(onOpen(++openings), openings > times ? Effect.succeed(openings) : Effect.fail({ _tag }))
  )
}

describe.each(["cookies", "tokens"])("on %s", (kind) => {
  const test = (title, body) =>
    it.live(title, () =>
      Effect.gen(function* () {
        const [pass, world] = [stoppedDate(), yield* clientWorld(kind)]
        yield* world.logIn()
        yield* Effect.gen(() => body(world, () => pass(20 * minute), pass))
      })
    )

  test("a streamed body arrives whole where the expiry is known, and is otherwise refused once", function* (world, expire) {
    const text = "x".repeat(50_000)
    yield* world.refresh
    expire()
    expect(yield* world.status(streamed("/data/1", text))).toBe(200)
    if (kind === "tokens") expect(Object.keys(world.tokens.get())).toEqual(["access_token", "refresh_token"])
    expire()
    const unknowing = world.openTab()
    expect([
      yield* unknowing.status(streamed("/data/2", text)),
      yield* unknowing.status(streamed("/data/3", text))
    ]).toEqual([401, 200])
    expect(world.handled.map(({ path, body }) => [path, body.length])).toEqual([
      ["/data/1", 50_000],
      ["/data/3", 50_000]
    ])
  })

  test("the app's own 401 is sent once, ends nothing, and can be read in any form", function* (world) {
    for (const read of [
      ({ json }) => json,
      ({ arrayBuffer }) => Effect.map(arrayBuffer, (bytes) => JSON.parse(Buffer.from(bytes)))
    ])
      expect(yield* Effect.flatMap(world.client.post(`${origin}/password/1`), read)).toEqual({ _tag: "WrongPassword" })
    expect([world.paths(), world.ended]).toEqual([["/password/1", "/password/1"], 0])
  })

  test("a refusal counts though CORS or a gateway has hidden its headers", function* (world, expire) {
    world.carry = async (request, deliver) => {
      const response = await deliver()
      return response.status === 401
        ? new Response(request.method === "HEAD" ? null : response.body, { status: 401 })
        : response
    }
    for (const method of ["post", "head"]) {
      expire()
      expect(yield* world.status(HttpClientRequest[method](`${origin}/data/1`))).toBe(200)
    }
  })

  test("a call for a new login gets no refresh, with or without its challenge, from any server", function* (world, _, pass) {
    pass(2 * minute)
    const stripped = (response) => new Response(response.body, { status: response.status })
    const bodiless = ({ status, headers }) => new Response(null, { status, headers })
    for (const change of [(response) => response, stripped, bodiless])
      for (const { client } of [world, world.openTab({ origins: [origin] })]) {
        world.carry = async (_, deliver) => change(await deliver())
        const response = yield* client.post(`${origin}/sensitive`)
        expect([response.status, world.paths()]).toEqual([401, ["/sensitive"]])
        if (change !== bodiless) expect((yield* response.json).stepUp).toEqual({ maxAge: 60 })
      }
    yield* world.logIn()
    expect(yield* world.status("/sensitive")).toBe(200)
  })

  test("a request is not sent again as someone who has logged in since", function* (world, expire, pass) {
    expire()
    world.carry = async (request, deliver) => {
      const response = await deliver()
      pass(1)
      if (!isRefresh(request)) await Effect.runPromise(world.logIn("user:2"))
      return response
    }
    expect([yield* world.status("/data/1"), world.handled]).toEqual([401, []])
  })

  test("nor when its refusal arrives after a refresh, and after that login", function* (world, expire, pass) {
    expire()
    world.carry = async (request, deliver) => {
      const response = await deliver()
      pass(1)
      if (!isRefresh(request)) await Effect.runPromise(Effect.andThen(world.refresh, world.logIn("user:2")))
      return response
    }
    expect([yield* world.status("/data/1"), world.handled]).toEqual([401, []])
  })

  test("clients that are made for each call share one refresh", function* (world, expire) {
    expire()
    const call = Effect.suspend(() => world.http(HttpClient.filterStatusOk(world.plain)).get(`${origin}/data/1`))
    yield* Effect.all([...Array(10).fill(call), world.token], { concurrency: "unbounded" })
    expect([world.handled.length, world.paths().filter((path) => path === refresh)]).toEqual([10, [refresh]])
  })

  test("a refresh and a logout have the client's headers, in either order of wrapping, and not one request's", function* (world, expire) {
    const keyed = HttpClient.mapRequest((request) => HttpClientRequest.setHeader(request, "x-api-key", "key"))
    const based = HttpClient.mapRequest(HttpClientRequest.prependUrl(origin))
    for (const stack of [(http) => http(based(keyed(world.plain))), (http) => based(keyed(http(world.plain)))]) {
      const tab = world.openTab()
      yield* world.logIn()
      expire()
      world.seen.length = 0
      yield* stack(tab.http).post("/data/1", { headers: { "idempotency-key": "1", "x-password": "secret" } })
      yield* tab.logout
      const toRoutes = world.seen.filter(({ url }) => url.startsWith(`${origin}/auth/`))
      expect(
        toRoutes.map(({ headers }) => ["x-api-key", "idempotency-key", "x-password"].map((name) => headers.get(name)))
      ).toEqual(Array(2).fill(["key", null, null]))
    }
  })

  test("token refreshes only when it may have to, and logout ends the session without onEnd", function* (world, _, pass) {
    const first = yield* world.token
    world.paths()
    pass(14 * minute)
    expect([yield* world.token, world.paths()]).toEqual([first, []])
    pass(45_000)
    expect([typeof (yield* world.token), world.paths()]).toEqual([
      kind === "cookies" ? "undefined" : "string",
      [refresh]
    ])
    yield* world.logout
    expect([
      yield* world.sessions.list("user:1"),
      world.tokens?.get(),
      yield* outcome(world.token),
      world.ended
    ]).toEqual([[], undefined, "SessionOver", 0])
  })

  test("when a route fails, the error says so and the login stays", function* (world, expire) {
    world.carry = async () => new Response(null, { status: 429 })
    expire()
    for (const call of [world.token, world.logout])
      expect(yield* Effect.flip(call)).toMatchObject({ _tag: "SessionUnavailable", status: 429 })
    world.carry = (_, deliver) => deliver()
    expect(yield* world.status("/data/1")).toBe(200)
  })

  test("resubscribing opens a stream or an Effect again at each expiry", function* (world, expire) {
    const work = () => expiring(5, () => Effect.sync(expire))
    expect([
      yield* world.resubscribing(work()),
      [...(yield* Stream.runCollect(world.resubscribing(Stream.fromEffect(work()))))]
    ]).toEqual([6, [6]])
  })

  test("resubscribing stops at a revocation, a useless refresh, another login, and the session's end", function* (world, expire, pass) {
    const after = (change) =>
      expiring(1, () =>
        Effect.andThen(
          Effect.sync(() => pass(1)),
          Effect.andThen(change, Effect.sync(expire))
        )
      )
    const works = [
      expiring(1, undefined, "TokenRevoked"),
      expiring(10),
      after(world.logIn("user:2")),
      after(world.sessions.endAll("user:2"))
    ]
    const ends = yield* Effect.forEach(works, (work) =>
      outcome(Stream.runDrain(world.resubscribing(Stream.fromEffect(work))))
    )
    expect([ends, world.ended]).toEqual([["TokenRevoked", "TokenExpired", "SessionOver", "SessionOver"], 1])
  })
})

const asInBrowser = () => {
  vi.stubGlobal("location", { href: origin })
  for (const [name, kept] of [
    ["sessionStorage", new Map()],
    ["localStorage", new Map()]
  ])
    vi.stubGlobal(name, { getItem: (key) => kept.get(key), setItem: (key, value) => kept.set(key, value) })
  onTestFinished(() => vi.unstubAllGlobals())
}

it.live("on cookies, pages that are loaded one after another refresh only once", () =>
  Effect.gen(function* () {
    const world = yield* clientWorld("cookies")
    asInBrowser()
    yield* world.logIn()
    for (let loads = 0; loads < 20; loads++) yield* world.openTab().token
    expect(world.paths()).toEqual([refresh])
    yield* world.logout
    expect(yield* outcome(world.openTab().token)).toBe("SessionOver")
  })
)

it.live("onEnd is not for a visitor who never had a session, nor for the page that it has just loaded", () =>
  Effect.gen(function* () {
    const [pass, world] = [stoppedDate(), yield* clientWorld("cookies")]
    asInBrowser()
    const load = Effect.suspend(() => Effect.map(world.openTab().status("/data/me"), (status) => [status, world.ended]))
    expect(yield* load).toEqual([401, 0])

    yield* Effect.andThen(world.logIn(), world.sessions.endAll("user:1"))
    expect([yield* load, yield* load]).toEqual([
      [401, 1],
      [401, 1]
    ])
    pass(minute)
    expect(yield* load).toEqual([401, 2])
  })
)

it.live.each([
  [origin, "https://data.api.example", "key"],
  [origin, "https://elsewhere.test", null],
  ["https://login.shop.co.uk", "https://api.shop.co.uk", "key"],
  ["https://provider.co.uk", "https://shop.co.uk", null],
  ["https://192.0.2.1", "https://198.51.2.1", null]
])("a client's key goes to the refresh route only from under the same domain: %j", ([login, api, expected]) =>
  Effect.gen(function* () {
    const [pass, world] = [stoppedDate(), yield* clientWorld("tokens")]
    yield* world.logIn()
    pass(20 * minute)
    const tab = world.openTab({ refreshUrl: login + refresh, origins: [api] })
    const keyed = (request) =>
      HttpClientRequest.setUrlParam(HttpClientRequest.setHeader(request, "x-api-key", "key"), "key", "key")
    const client = tab.http(HttpClient.mapRequest(world.plain, keyed))
    yield* tab.refresh
    pass(20 * minute)
    yield* client.get(`${api}/data/1`)
    yield* tab.refresh
    expect(world.seen.filter(isRefresh).map(({ headers }) => headers.get("x-api-key"))).toEqual(Array(3).fill(expected))
  })
)

it.live("a server that passes its visitor's cookies on does not refresh with them", () =>
  Effect.gen(function* () {
    const world = yield* clientWorld("cookies")
    yield* world.client.get(`${origin}/data/1`, { headers: { cookie: "token-refresh=theirs" } })
    expect(world.paths()).toEqual(["/data/1"])
  })
)

it.live.each([
  ["a bare 401 from a server in origins", "other", "/bare", 2],
  ["a Bearer challenge", "own", "/challenge", 2],
  ["a bare 401 from the session's own server", "own", "/bare", 1],
  ["a bare 401 from the session's own server, if origins has it", "listed", "/bare", 2],
  ["a refusal after a router has added a slash", "own", "/slash", 2],
  ["a refusal after a redirect", "own", "/redirect", 1]
])("how often a POST arrives, with a server that is not ours: %j", ([, host, path, expected]) =>
  Effect.gen(function* () {
    let [arrivals, held] = [0, { access_token: "old", refresh_token: "first" }]
    const answer = ({ url, headers }, response) => {
      if (url === refresh) return response.end('{"access_token":"new","refresh_token":"second"}')
      if (url === path) arrivals++
      if (url === "/slash") return response.writeHead(307, { location: "/slash/" }).end()
      if (url === "/redirect") return response.writeHead(303, { location: "/challenge" }).end()
      response
        .writeHead(
          headers.authorization === "Bearer new" ? 200 : 401,
          url === "/bare" ? {} : { "www-authenticate": 'Basic realm="a", Bearer' }
        )
        .end()
    }
    const servers = { own: yield* nodeServer(answer), other: yield* nodeServer(answer) }
    const tokens = {
      get: async () => held,
      set: async (next) => {
        held = next
      }
    }
    const session = withSession({
      refreshUrl: servers.own.url + refresh,
      origins: [servers[host === "listed" ? "own" : "other"].url],
      tokens
    })
    yield* session(yield* service(HttpClient.HttpClient, FetchHttpClient.layer)).post(
      (servers[host] ?? servers.own).url + path
    )
    expect(arrivals).toBe(expected)
  })
)
