// A service with sessions and a page's client, joined by a `fetch` that keeps cookies as a browser does.
import { authMiddleware, CurrentClaims, RevocationMemory, requireRecentLogin } from "effect-token-auth"
import { memoryTokenStore, sessionClient } from "effect-token-auth/client"
import { Sessions, sessionRoutes } from "effect-token-auth/sessions"
import { onTestFinished, vi } from "vitest"
import { Context, Effect, Layer, Stream } from "../effect/core.js"
import {
  FetchHttpClient,
  HttpClient,
  HttpClientRequest,
  HttpServerRequest,
  HttpServerResponse,
  routes,
  toWebHandler
} from "../effect/http.js"
import { logIn } from "./sessionApp.js"
import { sessionLayers } from "./sessions.js"
import { quietly, service } from "./world.js"

export const origin = "https://api.example"

/** Stops the date for both sides, until the test ends. It gives a way to move it. */
export const stoppedDate = () => {
  vi.useFakeTimers({ toFake: ["Date"] })
  onTestFinished(() => vi.useRealTimers())
  return (millis) => vi.setSystemTime(Date.now() + millis)
}

export const streamed = (path, text) =>
  HttpClientRequest.bodyStream(
    HttpClientRequest.put(origin + path),
    Stream.suspend(
      (
        (chunks) => () =>
          Stream.fromIterable(chunks.splice(0))
      )([Buffer.from(text)])
    )
  )

/** `world.carry` stands for the network: it is given a request and a function that delivers it. */
export const clientWorld = (kind) =>
  Effect.gen(function* () {
    const world = { handled: [], seen: [], ended: 0, jar: new Map(), carry: (_, deliver) => deliver() }
    const record = Effect.gen(function* () {
      const request = yield* HttpServerRequest.HttpServerRequest
      world.handled.push({ path: request.url, sub: (yield* CurrentClaims).sub, body: yield* request.text })
    })
    const app = routes({
      "POST /login": logIn,
      "GET /news": HttpServerResponse.text("public"),
      "* /data/*": Effect.as(record, HttpServerResponse.text("stored")),
      "* /sensitive": Effect.as(requireRecentLogin("1 minute"), HttpServerResponse.text("done")),
      "* /password/*": Effect.andThen(record, HttpServerResponse.json({ _tag: "WrongPassword" }, { status: 401 }))
    }).pipe(authMiddleware, sessionRoutes())
    const token = { excludePaths: ["/login", "/news"], ...(kind === "cookies" && { cookie: "token" }) }
    const context = yield* Layer.build(sessionLayers(RevocationMemory, {}, token))
    const handler = toWebHandler(quietly(Effect.provide(app, context)))

    const keepCookies = (response) => {
      for (const line of response.headers.getSetCookie()) {
        const [, name, value, seconds] = /^(.*?)=(.*?);.*Max-Age=(\d+)/.exec(line)
        world.jar.set(name, { value, until: Date.now() + seconds * 1000 })
      }
      return response
    }
    const requestOf = (url, init) => {
      const request = new Request(url, init)
      const cookies = [...world.jar].filter(([, { until }]) => until > Date.now())
      request.headers.set("cookie", cookies.map(([name, { value }]) => `${name}=${value}`).join("; "))
      request.headers.set("sec-fetch-site", "same-origin")
      return request
    }
    const fetch = async (url, init) => {
      const request = requestOf(url, init)
      // The body leaves whether or not the server reads it.
      const whole = new Request(request, request.body && { body: await request.arrayBuffer() })
      world.seen.push(whole)
      return keepCookies(await world.carry(whole, () => handler(whole)))
    }

    const tokens = kind === "cookies" ? undefined : memoryTokenStore()
    const plain = yield* service(
      HttpClient.HttpClient,
      Layer.provide(Layer.fresh(FetchHttpClient.layer), Layer.succeed(FetchHttpClient.Fetch, fetch))
    )
    const openTab = (more) => {
      const session = sessionClient({
        refreshUrl: `${origin}/auth/refresh`,
        tokens,
        onEnd: () => world.ended++,
        ...more
      })
      const client = session.http(plain)
      const status = (request) =>
        Effect.map(
          client.execute(typeof request === "string" ? HttpClientRequest.get(origin + request) : request),
          (response) => response.status
        )
      return { ...session, client, status }
    }
    return Object.assign(world, {
      ...openTab(),
      openTab,
      tokens,
      plain,
      sessions: Context.get(context, Sessions),
      paths: () => world.seen.splice(0).map(({ url }) => new URL(url).pathname),
      logIn: (sub = "user:1") =>
        Effect.promise(async () => {
          const response = keepCookies(
            await handler(requestOf(`${origin}/login`, { method: "POST", headers: { "x-sub": sub } }))
          )
          tokens?.set(await response.json())
        })
    })
  })
