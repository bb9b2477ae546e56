import { authMiddleware, RequestError, RevocationMemory, whileAuthenticated } from "effect-token-auth"
import { RpcAuthentication, RpcAuthenticationLive } from "effect-token-auth/rpc"
import { sessionRoutes } from "effect-token-auth/sessions"
import { build } from "esbuild"
import { beforeAll, expect } from "vitest"
import { Effect, Layer, Schema, Stream } from "../effect/core.js"
import { echo, HttpMiddleware, HttpServerRequest, HttpServerResponse, LayerRouter, routes } from "../effect/http.js"
import { Rpc, RpcGroup, RpcSerialization, rpcRoutes } from "../effect/rpc.js"
import { listen, nodeServer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { streamsCode } from "../support/manual.js"
import { root } from "../support/process.js"
import { until } from "../support/redis.js"
import { logIn, me } from "../support/sessionApp.js"
import { sessionLayers } from "../support/sessions.js"
import { quietly } from "../support/world.js"
import { chromiumProfiles } from "./chromium.js"

const [newProfile, major] = [chromiumProfiles(), root.endsWith("effect4/") ? 4 : 3]

let script

beforeAll(async () => {
  const contents = `${streamsCode()}\nexport { Effect, HttpClient, Layer, Stream }\nexport { FetchHttpClient } from "${major === 3 ? "@effect/platform" : "effect/http"}"`
  const setup = (bundler) => {
    bundler.onResolve({ filter: /^manual$/ }, () => ({ path: `${root}test/manual.ts` }))
    bundler.onLoad({ filter: /test.manual\.ts$/ }, () => ({ contents, loader: "ts" }))
  }
  const page = {
    entryPoints: [`${root}test/browser/page.ts`],
    tsconfig: `${root}tsconfig.json`,
    plugins: [{ name: "manual", setup }]
  }
  script = (await build({ ...page, bundle: true, write: false, platform: "browser" })).outputFiles[0].text
})

const Feed = RpcGroup.make(Rpc.make("Watch", { success: Schema.String, error: RequestError, stream: true })).middleware(
  RpcAuthentication
)

/** A page, a login service and an API, on three hosts of one site. */
const site = (domain, options, token) =>
  Effect.gen(function* () {
    const counts = { logins: 0, rpc: 0, events: 0 }
    const urls = {}
    const page = yield* nodeServer(({ url }, response) =>
      url === "/page.js"
        ? response.setHeader("content-type", "text/javascript; charset=utf-8").end(script)
        : response
            .setHeader("content-type", "text/html")
            .end(
              `<script>settings = ${JSON.stringify({ ...urls, onCookies: "cookie" in token })}</script><script src="/page.js"></script>`
            )
    )
    const named = (host, { url }) => url.replace("127.0.0.1", `${host}.${domain}`)
    const allowedOrigins = [named("app", page)]
    const cors = HttpMiddleware.cors({ allowedOrigins, credentials: true })
    const settings = { excludePaths: ["/login"], allowedOrigins, ...token }
    const services = Layer.succeedContext(
      yield* Layer.build(sessionLayers(RevocationMemory, { accessLifetime: "2 seconds", ...options }, settings))
    )

    const withPassword = Effect.flatMap(HttpServerRequest.HttpServerRequest, ({ headers }) => {
      counts.logins++
      return headers["x-password"] === "right"
        ? logIn
        : HttpServerResponse.json({ message: "Wrong password" }, { status: 401 })
    })
    urls.login = named(
      "login",
      yield* serve(routes({ "POST /login": withPassword }).pipe(authMiddleware, sessionRoutes(), cors), services)
    )

    const ticks = (name, item) =>
      whileAuthenticated(Stream.suspend(() => ++counts[name] && Stream.map(Stream.tick("200 millis"), () => item)))
    const events = Effect.map(Effect.context(), (context) =>
      HttpServerResponse.stream(
        ticks("events", "data: tick\n\n").pipe(
          Stream.catch(({ _tag }) => Stream.make(`event: ${_tag}\ndata:\n\n`)),
          Stream.encodeText,
          Stream.provideContext(context)
        ),
        { contentType: "text/event-stream" }
      )
    )
    const guarded = routes({
      "GET /me": me,
      "GET /events": events,
      "GET /socket": Effect.as(Effect.ignore(Effect.flatten(echo)), HttpServerResponse.empty())
    })
    const api = Layer.merge(
      Layer.provide(rpcRoutes({ group: Feed, path: "/rpc", protocol: "websocket" }), [
        Feed.toLayer({ Watch: () => ticks("rpc", "tick") }),
        RpcAuthenticationLive,
        RpcSerialization.layerNdjson
      ]),
      LayerRouter.add("*", "/*", cors(authMiddleware(guarded)))
    )
    urls.api = named(
      "api",
      yield* listen(Layer.provide(LayerRouter.serve(api, { disableLogger: true, disableListenLog: true }), services))
    )
    return { counts, url: allowedOrigins[0] }
  }).pipe(quietly)

const call = (tab, name, ...values) => tab.evaluate(([name, values]) => globalThis.app[name](...values), [name, values])

it.live.each([
  ["cookies", { cookieDomain: "site.localhost" }, { cookie: "__Secure-token" }],
  ["bearer tokens", {}, { subprotocol: true }]
])(
  "a page stays logged in and keeps its streams across five expiries, until another tab logs out: %j",
  ([kind, ...settings]) =>
    Effect.flatMap(site("site.localhost", ...settings), ({ counts, url }) =>
      Effect.promise(async () => {
        const open = await newProfile()
        const tab = await open(url)
        const sockets = new Set()
        tab.on("websocket", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))))
        expect([await call(tab, "me"), await call(tab, "logIn", "wrong"), await call(tab, "logIn", "right")]).toEqual([
          401, 401, 200
        ])
        expect([counts.logins, await call(tab, "ends")]).toEqual([2, 0])
        await tab.reload()
        expect(await call(tab, "me")).toBe(200)
        if (kind !== "cookies") expect(await call(tab, "echo")).toEqual(["chat", "hello"])

        const other = await open(url)
        const ends = {}
        await tab.exposeFunction("report", (name, end) => Object.assign(ends, { [name]: end }))
        await call(tab, "listen")
        await until(() => Math.min(counts.rpc, counts.events) > 5 || Object.keys(ends).length > 0)
        expect([ends, sockets.size <= 2]).toEqual([{}, true])

        const loggedOutAt = await call(other, "logOut")
        await until(() => Object.keys(ends).length === 2)
        for (const { _tag, at, items } of Object.values(ends)) {
          expect(["TokenRevoked", "SessionOver"]).toContain(_tag)
          expect(items).toBeGreaterThan(10)
          expect(at - loggedOutAt).toBeLessThan(2000)
        }
        expect(await call(other, "me")).toBe(401)
      })
    )
)

it.live.each([
  ["site.localhost", {}, 401],
  ["site.test", { cookieDomain: "site.test" }, 401],
  ["site.test", { cookieDomain: "site.test", cookieSecure: false }, 200]
])(
  "a sibling host gets the cookie only under cookie_domain, and on plain HTTP only without Secure: %j",
  ([domain, options, status]) =>
    Effect.flatMap(site(domain, { ...options, accessLifetime: "1 hour" }, { cookie: "token" }), ({ url }) =>
      Effect.promise(async () => {
        const tab = await (await newProfile())(url)
        expect([await call(tab, "logIn", "right"), await call(tab, "me")]).toEqual([200, status])
      })
    )
)
