import { connect } from "node:net"
import {
  Authentication,
  AuthenticationLive,
  authMiddleware,
  authRouterMiddleware,
  RevocationControl,
  RevocationTest
} from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { SessionClaims, sessionRoutes } from "effect-token-auth/sessions"
import * as openid from "openid-client"
import { describe, expect } from "vitest"
import { Context, Effect, Layer, Option } from "../effect/core.js"
import { HttpMiddleware, HttpServer, LayerRouter, routes, toWebHandlerLayer } from "../effect/http.js"
import { endpoint, HttpApi, HttpApiBuilder, HttpApiGroup, serveApi } from "../effect/httpApi.js"
import { bearer, listen } from "../support/http.js"
import { it } from "../support/it.js"
import { logIn, me } from "../support/sessionApp.js"
import { at, grant, post, sessionLayers } from "../support/sessions.js"
import { recordSpans } from "../support/spans.js"
import { captureLogs } from "../support/world.js"

const app = authMiddleware(routes({ "POST /login": logIn, "GET /me": me }))
const ownRoutes = Layer.merge(LayerRouter.add("POST", "/login", logIn), LayerRouter.add("GET", "/me", me))
const quiet = { disableLogger: true, disableListenLog: true }

const Api = HttpApi.make("api").add(
  HttpApiGroup.make("all").add(endpoint("me").middleware(Authentication)).add(endpoint("login"))
)
const handlers = HttpApiBuilder.group(Api, "all", (group) => group.handle("me", () => me).handle("login", () => logIn))

const servers = {
  "around an app": (options) => HttpServer.serve(sessionRoutes(options)(app)),
  "as the server's middleware": (options) => HttpServer.serve(app, sessionRoutes(options)),
  "on a router": (options) =>
    LayerRouter.serve(
      Layer.provide(
        Layer.merge(ownRoutes, sessionRoutes.layer(options)),
        authRouterMiddleware.layerGlobal ?? authRouterMiddleware.layer
      ),
      quiet
    ),
  "beside an HttpApi under authMiddleware": (options) =>
    serveApi(Api, authMiddleware, sessionRoutes.layerHttpApi(options)).pipe(
      Layer.provide(handlers),
      Layer.provide(AuthenticationLive)
    )
}

const services = (token) => sessionLayers(RevocationTest, {}, { excludePaths: ["/login"], ...token })

const start = (token = {}, server = servers["around an app"](), prefix = "/auth") =>
  Effect.map(listen(Layer.provideMerge(server, services(token))), (served) => {
    const send = (path, form, headers) => Effect.promise(() => post(served.url + path, form, headers))
    return {
      ...served,
      logIn: (headers) => send("/login", undefined, headers),
      refresh: (form, headers) => send(`${prefix}/refresh`, form, headers),
      logOut: (form, headers) => send(`${prefix}/logout`, form, headers),
      status: (headers) => Effect.map(served.send("GET /me", headers), ({ status }) => status),
      expired: at(0)(Context.get(served.context, TokenIssuer).issue({ sub: "user:1" })),
      setOutage: Context.get(served.context, RevocationControl).setOutage
    }
  })

it.live.each(Object.keys(servers))("%s: refresh and logout need no access token, and nothing else is opened", (name) =>
  Effect.gen(function* () {
    const api = yield* start({}, servers[name]({ prefix: "/api/v1/" }), "/api/v1")
    const login = yield* name.includes("HttpApi") ? api.send("GET /login") : api.logIn()
    const next = yield* api.refresh(grant(login.json.refresh_token))
    const last = yield* api.refresh(grant(next.json.refresh_token), bearer(yield* api.expired))
    expect([last.status, last.headers.get("cache-control")]).toEqual([200, "no-store"])
    expect(last.json).toEqual({
      access_token: expect.any(String),
      token_type: "Bearer",
      expires_in: 900,
      refresh_token: expect.any(String)
    })
    expect(yield* api.status(bearer(last.json.access_token))).toBe(200)

    expect((yield* api.logOut({ refresh_token: last.json.refresh_token }, bearer(yield* api.expired))).status).toBe(204)
    expect(yield* api.status(bearer(last.json.access_token))).toBe(401)
    const refused = yield* api.refresh(grant(last.json.refresh_token))
    expect([refused.status, refused.json]).toEqual([
      400,
      { error: "invalid_grant", _tag: "RefreshRefused", message: expect.any(String) }
    ])

    for (const line of [
      "GET /api/v1/refresh",
      "POST /api/v1/refreshing",
      "POST /api/v1/logout/x",
      "POST /auth/refresh"
    ])
      expect((yield* api.send(line)).status).toBeOneOf(name === "on a router" ? [401, 404] : [401])
  })
)

it("a prefix that is no plain path is refused", () => {
  for (const prefix of ["auth", "", "/:tenant", "/*", "/a/../b", "/a?b", "//a"])
    expect(() => sessionRoutes({ prefix })).toThrow("plain path")
})

it.live("SessionClaims counts when only the routes were given it", () =>
  Effect.gen(function* () {
    const refusing = Layer.provide(
      sessionRoutes.layer(),
      SessionClaims.layer(() => Effect.succeed(Option.none()))
    )
    const api = yield* start(
      {},
      LayerRouter.serve(Layer.merge(LayerRouter.add("POST", "/login", logIn), refusing), quiet)
    )
    expect((yield* api.refresh(grant((yield* api.logIn()).json.refresh_token))).json.error).toBe("invalid_grant")
  })
)

it.live("CORS headers reach the routes' answers", () =>
  Effect.gen(function* () {
    const cors = HttpMiddleware.cors({ allowedOrigins: ["https://app.example"] })
    const api = yield* start(
      {},
      HttpServer.serve(app, (inner) => cors(sessionRoutes()(inner)))
    )
    const { status, headers } = yield* api.refresh(grant("x"), { origin: "https://app.example" })
    expect([status, headers.get("access-control-allow-origin")]).toEqual([400, "https://app.example"])
  })
)

it.live("openid-client's refresh grant works, and reads the refusal", () =>
  Effect.gen(function* () {
    const api = yield* start()
    const config = new openid.Configuration(
      { issuer: api.url, token_endpoint: `${api.url}/auth/refresh` },
      "app",
      undefined,
      openid.None()
    )
    openid.allowInsecureRequests(config)
    const { refresh_token } = (yield* api.logIn()).json
    const next = yield* Effect.promise(() => openid.refreshTokenGrant(config, refresh_token))
    expect([next.expires_in, yield* api.status(bearer(next.access_token))]).toEqual([900, 200])
    yield* api.logOut(undefined, bearer(next.access_token))
    expect(
      yield* Effect.promise(() => openid.refreshTokenGrant(config, next.refresh_token).catch((error) => error))
    ).toMatchObject({ error: "invalid_grant" })
  })
)

it.live("logout says so when it has nothing to go by, and an id or a made-up token ends nothing", () =>
  Effect.gen(function* () {
    const api = yield* start()
    const { json } = yield* api.logIn()
    const { accessToken, sid } = {
      accessToken: json.access_token,
      sid: Buffer.from(json.refresh_token.slice(8), "base64url").toString("hex", 0, 16)
    }
    expect((yield* api.logOut({ sid, session_id: sid })).status).toBe(400)
    expect((yield* api.logOut({ refresh_token: sid })).status).toBe(204)
    expect((yield* api.logOut(undefined, bearer(yield* api.expired))).json._tag).toBe("TokenExpired")
    expect(yield* api.status(bearer(accessToken))).toBe(200)
  })
)

it.live("a logout with an unknown refresh token still ends the session of its access token", () =>
  Effect.gen(function* () {
    const api = yield* start()
    const { json } = yield* api.logIn()
    expect((yield* api.logOut({ refresh_token: "undefined" }, bearer(json.access_token))).status).toBe(204)
    expect(yield* api.status(bearer(json.access_token))).toBe(401)
    expect((yield* api.refresh(grant(json.refresh_token))).json.error).toBe("invalid_grant")
  })
)

describe("a body that is wrong", () => {
  const form = "application/x-www-form-urlencoded"

  it.live.each([
    ["nothing", form, () => "", "invalid_request"],
    ["no grant type", form, (token) => `refresh_token=${token}`, "invalid_request"],
    ["another grant", form, (token) => `grant_type=password&refresh_token=${token}`, "unsupported_grant_type"],
    [
      "the token twice",
      form,
      (token) => `grant_type=refresh_token&refresh_token=${token}&refresh_token=${token}`,
      "invalid_request"
    ],
    ["bad escapes", form, () => "grant_type=refresh_token&refresh_token=%ff%", "invalid_grant"],
    ["broken JSON", "application/json", (token) => `{"refresh_token":"${token}`, "invalid_request"],
    ["a JSON list", "application/json", () => "[]", "invalid_request"],
    ["a token that is no text", "application/json", () => JSON.stringify(grant({ length: 94 })), "invalid_request"],
    ["bytes", "application/octet-stream", () => Buffer.from([0xff, 0, 0xfe]), "invalid_request"]
  ])("with %s gets 400, and the token still works as JSON", ([, type, bodyOf, error]) =>
    Effect.gen(function* () {
      const api = yield* start()
      const token = (yield* api.logIn()).json.refresh_token
      const send = (contentType, body) =>
        Effect.promise(async () => {
          const response = await fetch(`${api.url}/auth/refresh?refresh_token=${token}`, {
            method: "POST",
            headers: { "content-type": contentType },
            body
          })
          return [response.status, await response.text()]
        })
      const [status, text] = yield* send(type, bodyOf(token))
      expect([status, JSON.parse(text).error, text.includes(token)]).toEqual([400, error, false])
      expect((yield* send("application/json", JSON.stringify(grant(token))))[0]).toBe(200)
    })
  )

  /** The status for a body that begins so, and never ends. */
  const unfinished = (port, path, header, beginning) =>
    Effect.callback((resume) => {
      const socket = connect(port, "127.0.0.1").on("error", (error) => resume(Effect.die(error)))
      socket.once("data", (chunk) => resume(Effect.sync(() => socket.destroy() && Number(String(chunk).split(" ")[1]))))
      socket.write(`POST ${path} HTTP/1.1\r\nhost: x\r\n${header}\r\n\r\n${beginning}`)
    })

  it.live.each(["around an app", "on a router"])("%s, by its size gets 413 before it has all been sent", (name) =>
    Effect.gen(function* () {
      const { port } = yield* start({}, servers[name]())
      for (const path of ["/auth/refresh", "/auth/logout"]) {
        expect(yield* unfinished(port, path, "content-length: 8193", "")).toBe(413)
        expect(yield* unfinished(port, path, "transfer-encoding: chunked", `2001\r\n${"x".repeat(8193)}\r\n`)).toBe(413)
      }
    })
  )

  it.live("by never arriving gets 408", () =>
    Effect.gen(function* () {
      const { port } = yield* start()
      const asked = ["content-length: 10", "transfer-encoding: chunked"].map((header) =>
        unfinished(port, "/auth/refresh", header, "1")
      )
      expect(yield* Effect.all(asked, { concurrency: 2 })).toEqual([408, 408])
    })
  )

  it.live("is told from a good one in a web handler too", () =>
    Effect.promise(async () => {
      const { handler, dispose } = toWebHandlerLayer(sessionRoutes()(app), services())
      const send = (path, body) => handler(new Request(`http://x${path}`, { method: "POST", body }))
      const { refresh_token } = await (await send("/login")).json()
      const bodies = [new URLSearchParams(grant(refresh_token)), "x".repeat(8193), undefined]
      expect(await Promise.all(bodies.map(async (body) => (await send("/auth/refresh", body)).status))).toEqual([
        200, 413, 400
      ])
      await dispose()
    })
  )
})

describe("with a cookie", () => {
  const settings = { cookie: "__Host-token", allowedOrigins: ["https://app.example"] }
  const jar = ({ cookies }, more = { "sec-fetch-site": "same-origin" }) => ({
    cookie: cookies.map((line) => line.split(";")[0]).join("; "),
    ...more
  })
  const attributes = (line) => [line.split("=")[0], ...line.split("; ").slice(1).toSorted()]

  it.live("both tokens travel in HttpOnly cookies, and logout clears them", () =>
    Effect.gen(function* () {
      const api = yield* start(settings)
      const login = yield* api.logIn()
      const next = yield* api.refresh(undefined, jar(login, { origin: "https://app.example" }))
      const expected = (...ages) =>
        ["__Host-token", "__Host-token-refresh"].map((name, index) => [
          name,
          "HttpOnly",
          `Max-Age=${ages[index]}`,
          "Path=/",
          "SameSite=Lax",
          "Secure"
        ])
      for (const { json, cookies } of [login, next])
        expect([json, cookies.map(attributes)]).toEqual([{ expires_in: 900 }, expected(900, 604_800)])
      expect(yield* api.status(jar(next))).toBe(200)

      const out = yield* api.logOut(undefined, jar({ cookies: next.cookies.slice(1) }))
      expect([out.status, out.cookies.map(attributes)]).toEqual([204, expected(0, 0)])
      expect([yield* api.status(jar(login)), yield* api.status(jar(next))]).toEqual([401, 401])
    })
  )

  it.live("the access cookie alone logs out too", () =>
    Effect.gen(function* () {
      const api = yield* start(settings)
      const login = yield* api.logIn()
      expect((yield* api.logOut(undefined, jar({ cookies: login.cookies.slice(0, 1) }))).status).toBe(204)
      expect((yield* api.refresh(undefined, jar(login))).json.error).toBe("invalid_grant")
    })
  )

  it.live.each([{}, { origin: "https://evil.example" }, { origin: "null" }, { "sec-fetch-site": "same-site" }])(
    "with the origin evidence %j, neither route does anything",
    (evidence) =>
      Effect.gen(function* () {
        const api = yield* start(settings)
        const login = yield* api.logIn()
        const answers = yield* Effect.all([
          api.refresh(undefined, jar(login, evidence)),
          api.logOut(undefined, jar(login, evidence)),
          api.logOut(undefined, evidence)
        ])
        for (const { status, cookies } of answers) expect([status, cookies]).toEqual([403, []])
        expect(yield* api.status(jar(login))).toBe(200)
      })
  )

  it.live("a race sets the same cookie, and no outage or refusal clears one", () =>
    Effect.gen(function* () {
      const api = yield* start(settings)
      const login = yield* api.logIn()
      const [a, b] = yield* Effect.all([api.refresh(undefined, jar(login)), api.refresh(undefined, jar(login))], {
        concurrency: 2
      })
      expect([a.status, a.cookies[1]]).toEqual([200, b.cookies[1]])

      yield* api.setOutage(true)
      for (const route of [api.refresh, api.logOut])
        expect(yield* route(undefined, jar(a))).toMatchObject({ status: 503, cookies: [] })
      yield* api.setOutage(false)
      expect(yield* api.refresh(undefined, jar(a))).toMatchObject({ status: 400, cookies: [] })
    })
  )

  it.live("an access cookie that can't be checked does not pass for logged out", () =>
    Effect.gen(function* () {
      const api = yield* start(settings)
      const alone = jar({ cookies: [(yield* api.logIn()).cookies[0]] })
      yield* api.setOutage(true)
      expect(yield* api.logOut(undefined, alone)).toMatchObject({ status: 503, cookies: [] })
      yield* api.setOutage(false)
      expect(yield* api.status(alone)).toBe(200)
      expect((yield* api.logOut(undefined, alone)).status).toBe(204)
      expect(yield* api.status(alone)).toBe(401)
    })
  )

  it.live("a planted second cookie is refused, and does not keep the user from logging out", () =>
    Effect.gen(function* () {
      const api = yield* start(settings)
      const [planted, own] = [yield* api.logIn({ "x-sub": "user:other" }), yield* api.logIn()]
      const both = jar({ cookies: [planted.cookies[1], own.cookies[1]] })
      expect(yield* api.refresh(undefined, both)).toMatchObject({ status: 400, cookies: [] })
      yield* api.logOut(undefined, both)
      expect(yield* api.status(jar(own))).toBe(401)
    })
  )

  it.live.each([
    ["a planted access cookie", 0],
    ["a planted refresh cookie", 1]
  ])("beside %s, the user's own access cookie logs out", ([, index]) =>
    Effect.gen(function* () {
      const api = yield* start(settings)
      const [planted, own] = [yield* api.logIn({ "x-sub": "user:other" }), yield* api.logIn()]
      const out = yield* api.logOut(undefined, jar({ cookies: [planted.cookies[index], own.cookies[0]] }))
      expect([out.status, yield* api.status(jar(own))]).toEqual([204, 401])
    })
  )

  it.live("a logout with a heap of cookies is refused, and clears none", () =>
    Effect.gen(function* () {
      const api = yield* start(settings)
      const heap = (length) => jar({ cookies: Array.from({ length }, (_, index) => `__Host-token=${index}`) })
      expect((yield* api.logOut(undefined, heap(8))).status).toBe(204)
      expect(yield* api.logOut(undefined, heap(9))).toMatchObject({ status: 400, cookies: [] })
    })
  )

  it.live("a client that is no browser can still have its tokens in the body", () =>
    Effect.gen(function* () {
      const api = yield* start(settings)
      const next = yield* api.refresh(grant((yield* api.logIn({ "x-native": "1" })).json.refresh_token))
      expect([next.cookies, yield* api.status(bearer(next.json.access_token))]).toEqual([[], 200])
    })
  )
})

it.live.each([{}, { cookie: "token" }])("no log line or span holds a token, with %j", (settings) => {
  const [logs, { layer, attributes }] = [captureLogs(), recordSpans()]
  return Effect.gen(function* () {
    const api = yield* start(settings, servers["on a router"]())
    const refresh = ({ json, cookies }) =>
      api.refresh(json.refresh_token && grant(json.refresh_token), {
        cookie: cookies[1]?.split(";")[0] ?? "",
        "sec-fetch-site": "same-origin"
      })
    const answers = [yield* api.logIn()]
    for (const index of [0, 1, 0]) answers.push(yield* refresh(answers[index]))
    const tokens = JSON.stringify(answers).match(/(?<=eta_rt1_|v4\.local\.)[\w-]+/g)
    const written = logs.lines.join() + attributes()
    expect([new Set(tokens).size, answers[3].status]).toEqual([6, 400])
    expect(written).toMatch(/was used again.*\/auth\/refresh/s)
    expect(tokens.filter((token) => written.includes(token.slice(-20)))).toEqual([])
  }).pipe(Effect.provide(layer), logs.provide)
})
