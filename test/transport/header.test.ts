import { authMiddleware } from "effect-token-auth"
import { expect } from "vitest"
import { Effect, Layer, loggingTo } from "../effect/core.js"
import { Headers, HttpServerRequest, HttpServerResponse } from "../effect/http.js"
import { bearer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { recordSpans } from "../support/spans.js"
import { authLayer, hs256, jwt } from "../support/tokens.js"
import { rpcClient, rpcServer, subject, transports } from "../support/transports.js"
import { outcome, startupError } from "../support/world.js"

const services = authLayer({
  ...hs256,
  header: "X-Assertion",
  cookie: "session",
  allowedOrigins: ["https://app.example"]
})
const server = serve(authMiddleware(Effect.map(subject, HttpServerResponse.text)), services)
const token = jwt({ sub: "proxy" })
const asserted = { "x-assertion": token }

it.live("the header comes first, even with a bad token, unless it is empty", () =>
  Effect.gen(function* () {
    const { send } = yield* server
    const others = { ...bearer(jwt({ sub: "bearer" })), cookie: `session=${jwt()}` }
    expect((yield* send("GET /", { ...others, ...asserted })).body).toBe("proxy")
    expect((yield* send("GET /", { ...others, "x-assertion": "" })).body).toBe("bearer")
    for (const bad of [{ "x-assertion": "junk" }, { ...asserted, "X-Assertion": jwt() }])
      expect((yield* send("GET /", { ...others, ...bad })).status).toBe(401)
  })
)

it.live.each([
  [200, "POST", {}],
  [200, "POST", { "sec-fetch-site": "same-origin" }],
  [200, "POST", { "sec-fetch-site": "cross-site", origin: "https://app.example" }],
  [200, "GET", { origin: "https://evil.example" }],
  [403, "POST", { origin: "https://evil.example" }],
  [403, "POST", { origin: "null" }],
  [403, "DELETE", { "sec-fetch-site": "same-site" }],
  [403, "GET", { upgrade: "websocket", origin: "https://evil.example" }]
])("answers %i to a %s with %j", ([status, method, headers]) =>
  Effect.gen(function* () {
    expect((yield* (yield* server).send(`${method} /`, { ...asserted, ...headers })).status).toBe(status)
  })
)

it.live.each(Object.keys(transports).filter((name) => !name.startsWith("RPC")))(
  "%s takes it, and keeps it out of its spans",
  (name) =>
    Effect.gen(function* () {
      const { layer, attributes } = recordSpans()
      const ask = yield* transports[name](Layer.merge(services, layer))
      expect(yield* ask(asserted)).toBe("proxy")
      expect(attributes()).not.toContain(token)
      if (name === "HttpRouter") expect(attributes()).toContain("x-assertion")
    })
)

it.live.each(["http", "websocket"])(
  "RPC over %s takes it from the connection alone, and keeps it out of its spans",
  (protocol) =>
    Effect.gen(function* () {
      const { layer, attributes } = recordSpans()
      const running = yield* rpcServer(protocol, Layer.merge(services, layer))
      expect(yield* (yield* rpcClient(protocol, running, asserted)).Me()).toBe("proxy")
      const inMessage = (yield* rpcClient(protocol, running)).Me(undefined, { headers: asserted })
      expect(yield* outcome(inMessage)).toBe("TokenMissing")
      expect(attributes()).not.toContain(token)
    })
)

it.live("headers that are logged do not show it", () =>
  Effect.gen(function* () {
    const lines = []
    const logged = Effect.flatMap(HttpServerRequest.HttpServerRequest, ({ headers }) =>
      Effect.log(Headers.fromInput(headers))
    )
    const logger = loggingTo(({ formatted }) => lines.push(formatted()))
    const { send } = yield* serve(
      authMiddleware(Effect.as(logged, HttpServerResponse.empty())),
      Layer.merge(services, logger)
    )
    yield* send("GET /", asserted)
    expect(lines).toEqual([expect.stringMatching(/x-assertion\W+<redacted>/)])
  })
)

it.effect.each(["Authorization", "two words"])("%s is no name for it", (header) =>
  Effect.map(startupError(authLayer({ ...hs256, header })), ({ setting }) => expect(setting).toBe("header"))
)
