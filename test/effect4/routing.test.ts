// Effect 4's server and router read a request otherwise than Effect 3's.
import { authMiddleware, authRouterMiddleware } from "effect-token-auth"
import { describe, expect } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { HttpMiddleware, HttpServerResponse, LayerRouter, routes } from "../effect/http.js"
import { bearer, listen, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, hs256, jwt } from "../support/tokens.js"
import { folder, quietly } from "../support/world.js"

const text = (body) => Effect.succeed(HttpServerResponse.text(body))
const naming = (...names) => Object.fromEntries(names.map((name) => [`GET ${name}`, text(name)]))
const serveRouter = (app, services, options) =>
  listen(Layer.provide(LayerRouter.serve(app, { disableLogger: true, disableListenLog: true, ...options }), services))
const long = "x".repeat(101)

/** Shows that the router alone sends `line` to `route`, and gives what the middleware answers. */
const guarded = ({ paths, config, options, line, route, headers }) =>
  Effect.gen(function* () {
    const router = routes(naming(...paths), config)
    expect((yield* (yield* serve(router, Layer.empty)).send(line, headers)).body).toBe(route)
    return (yield* (yield* serve(authMiddleware(router), authLayer({ ...hs256, ...options }))).send(line, headers))
      .status
  })

describe("a public path", () => {
  const paths = ["/admin", "/public/*", "/users/:id/avatar", "/users/*"]
  const options = { excludePaths: ["/public/*", "/users/*/avatar"] }

  it.live.each([
    [401, "GET /admin", "/admin", { host: "x/health?" }],
    [401, "GET /admin", "/admin", { host: "x/public/a#" }],
    [401, "GET http://h/public/../admin", "/admin"],
    [401, "GET http://h/public/%2e%2e/admin", "/admin"],
    [401, "GET /public", "/public/*"],
    [401, `GET /users/${long}/avatar`, "/users/*"],
    [200, `GET /users/${long.slice(1)}/avatar`, "/users/:id/avatar"],
    [200, `GET /users/${"%C3%A9".repeat(100)}/avatar`, "/users/:id/avatar"],
    [200, `GET /public/${long}`, "/public/*"]
  ])("gives %i in case %#", ([status, line, route, headers]) =>
    Effect.map(guarded({ paths, options, line, route, headers }), (found) => expect(found).toBe(status))
  )

  it.live("is judged with its prefix", () =>
    Effect.gen(function* () {
      const inner = LayerRouter.addAll([LayerRouter.route("GET", "/health", text("private"))], { prefix: "/admin" })
      const { send } = yield* serveRouter(Layer.provide(inner, authRouterMiddleware.layer), authLayer(hs256))
      expect([
        (yield* send("GET /admin/health")).status,
        (yield* send("GET /admin/health", bearer(jwt()))).body
      ]).toEqual([401, "private"])
    })
  )
})

describe("a policy", () => {
  const paths = ["/files/list", "/files/café", "/files/:name", "/files/:name/secret", "/docs/:id", "/docs/*"]
  const permitted = ["/files/list", "/files/café", "/docs/{id}"].map((path) => `Action::"GET ${path}"`)
  const policy = `permit (principal, action in [${permitted}], resource);
forbid (principal, action == Action::"GET /files/{name}/secret", resource);`

  it.live.each([
    [200, "GET /files/list?a;b", "/files/list"],
    [200, "GET /files/caf%C3%A9", "/files/café"],
    [200, "GET /docs/a%20b;v=1", "/docs/:id", { useSemicolonDelimiter: false }],
    [403, "GET /files/list;x", "/files/:name", { useSemicolonDelimiter: false }],
    [403, "GET /files/list;/secret", "/files/:name/secret", { useSemicolonDelimiter: false }],
    [403, "GET /files/%6cist", "/files/:name", { decodeStaticPath: false }],
    [403, `GET /docs/${long}`, "/docs/*"],
    [403, "GET http://h/files/list", "/files/list"]
  ])("gives %i in case %#", ([status, line, route, config]) => {
    const options = { cedar: { policiesPath: folder({ "a.cedar": policy }).path() } }
    return Effect.map(guarded({ paths, config, options, line, route, headers: bearer(jwt()) }), (found) =>
      expect(found).toBe(status)
    )
  })
})

describe("the middleware", () => {
  const [named, other] = ["/named", "/other"].map((path) => LayerRouter.add("GET", path, text(path)))
  const statuses = ({ send }, lines, headers) =>
    Effect.forEach(lines, (line) => Effect.map(send(line, headers), ({ status }) => status))
  const lines = ["GET /named", "GET /other", "GET /nowhere"]
  const { layer, layerGlobal } = authRouterMiddleware

  it.live("on a route leaves the other routes open, and as layerGlobal guards them all", () =>
    Effect.gen(function* () {
      const onRoute = yield* serveRouter(Layer.merge(Layer.provide(named, layer), other), authLayer(hs256))
      expect(yield* statuses(onRoute, lines)).toEqual([401, 200, 404])
      const global = yield* serveRouter(Layer.merge(Layer.provide(named, layerGlobal), other), authLayer(hs256))
      expect(yield* statuses(global, lines)).toEqual([401, 401, 401])
      expect(yield* statuses(global, lines, bearer(jwt()))).toEqual([200, 200, 404])
    }).pipe(quietly)
  )

  const cors = { allowedOrigins: ["https://app.example"] }
  const preflight = { origin: "https://app.example", "access-control-request-method": "GET" }

  it.live.each([
    [204, "provided after layerGlobal", named.pipe(Layer.provide(layerGlobal), Layer.provide(LayerRouter.cors(cors)))],
    [401, "provided before layerGlobal", named.pipe(Layer.provide(LayerRouter.cors(cors)), Layer.provide(layerGlobal))],
    [204, "around authMiddleware", named, { middleware: (app) => HttpMiddleware.cors(cors)(authMiddleware(app)) }]
  ])("lets a preflight have %i with CORS %s", ([status, , app, options]) =>
    Effect.gen(function* () {
      const server = yield* serveRouter(app, authLayer(hs256), options)
      expect(yield* statuses(server, ["OPTIONS /named", "GET /named"], preflight)).toEqual([status, 401])
    })
  )
})
