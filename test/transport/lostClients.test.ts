import { once } from "node:events"
import { createServer } from "node:http"
import { connect as connectHttp2 } from "node:http2"
import { connect, createServer as createTcpServer } from "node:net"
import { authMiddleware } from "effect-token-auth"
import { afterAll, beforeEach, describe, expect, onTestFinished } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { HttpServer, HttpServerResponse, NodeHttpServer } from "../effect/http.js"
import { nodeServer, rawRequest } from "../support/http.js"
import { it } from "../support/it.js"
import { startScript } from "../support/process.js"
import { authLayer, authWith, hs256, jwt, secret } from "../support/tokens.js"
import { eventually } from "../support/world.js"

let app
const patience = { timeout: 10_000, interval: 10 }

beforeEach(async () => {
  if (app?.child.exitCode === null) return
  app = startScript("test/support/everyServer.ts", [secret.toString("hex")])
  Object.assign(app, JSON.parse((await app.waitFor(/Ready (.*)\n/))[1]))
})
afterAll(() => app?.stop())

const state = (path = "/") =>
  fetch(app.url + path).then(
    (response) => response.json(),
    () => app.stderr
  )
const reaches = async (expected) => {
  await expect.poll(() => (app.child.exitCode === null ? state() : expected), patience).toMatchObject(expected)
  expect(app.child.exitCode, app.stderr).toBe(null)
}

const as = (sub) => `authorization: Bearer ${jwt({ sub })}\r\n`
const request = (path, headers = "") => `GET ${path} HTTP/1.1\r\nhost: a\r\n${headers}\r\n`
const upgrade = (path, headers = "") =>
  request(
    path,
    `connection: Upgrade\r\nupgrade: websocket\r\nsec-websocket-version: 13\r\nsec-websocket-key: ${"A".repeat(22)}==\r\n${headers}`
  )

/** A client that never closes its side by itself. */
const send = async (name, text) => {
  const socket = connect({ port: app.ports[name], host: "127.0.0.1", allowHalfOpen: true }).on("error", () => {})
  onTestFinished(() => socket.destroy())
  await new Promise((resolve) => socket.write(text, resolve))
  return socket
}

const statusOn = async (socket) => Number(String(await once(socket, "data")).split(" ")[1])

const guarded = ["HttpRouter", "HttpServer.serve", "HttpLayerRouter", "HttpApi"]

describe.each([...guarded, "RPC over HTTP", "RPC over WebSocket"])("%s", (name) => {
  // The first goes to a server on which no middleware has run yet.
  const cases = [
    [upgrade("/nowhere"), name === "HttpRouter" || name === "HttpServer.serve" ? 401 : 404],
    ...(guarded.includes(name)
      ? [
          [upgrade("/me"), 401],
          [upgrade("/me", `cookie: token=${jwt()}\r\norigin: https://elsewhere.example\r\n`), 403],
          [upgrade("/me", as("outage")), 503],
          [upgrade("/me", as("user")), 200],
          [upgrade("/health"), 200]
        ]
      : [[upgrade("/rpc"), name === "RPC over HTTP" ? 404 : 101]])
  ]

  it("outlives a reset after the answer to an upgrade, and one before it", async () => {
    for (const [text, status] of cases) {
      const socket = await send(name, text)
      expect(await statusOn(socket)).toBe(status)
      socket.resetAndDestroy()
      ;(await send(name, text)).resetAndDestroy()
      await reaches({ open: 0 })
    }
  })

  it("closes an upgrade that it has answered without upgrading", async () => {
    for (const [text, status] of cases.filter(([, status]) => status !== 101))
      expect(await statusOn(await send(name, text))).toBe(status)
    await reaches({ open: 0 })
  })
})

describe.each(guarded)("%s, while the store is being asked,", (name) => {
  it.each(["slow", "slow-revoked"])("outlives the reset of an upgrade by %s", async (sub) => {
    const socket = await send(name, upgrade("/me", as(sub)))
    await reaches({ waiting: 1 })
    socket.resetAndDestroy()
    await reaches({ open: 0 })
    expect(await state("/release")).toEqual({ waiting: 0, open: 0 })
  })

  it("closes an upgrade that is pipelined behind another request", async () => {
    const socket = await send(name, request("/me", as("slow")))
    await reaches({ waiting: 1 })
    socket.write(upgrade("/me"))
    await reaches({ open: 0 })
    await state("/release")
  })
})

it.each(["Me", "Watch"])(
  "gRPC outlives a client of %s that goes away while the store is being asked",
  async (method) => {
    const call = (sub) => {
      const socket = connect(app.ports.gRPC, "127.0.0.1")
      const session = connectHttp2("http://127.0.0.1", { createConnection: () => socket }).on("error", () => {})
      const headers = { "content-type": "application/grpc", te: "trailers", authorization: `Bearer ${jwt({ sub })}` }
      const stream = session.request({ ":method": "POST", ":path": `/test/${method}`, ...headers })
      stream.on("error", () => {}).end(Buffer.from("\0\0\0\0\x02{}"))
      return { socket, stream }
    }
    const gone = [call("slow"), call("slow-revoked")]
    await reaches({ waiting: 2 })
    for (const { socket } of gone) socket.resetAndDestroy()
    await state("/release")
    const { socket, stream } = call("user")
    expect(String(await once(stream, "data"))).toContain('"user"')
    socket.resetAndDestroy()
    await reaches({ waiting: 0 })
  }
)

it.live("closes a refused upgrade on a connection that was handed to the server", () =>
  Effect.gen(function* () {
    const server = createServer()
    yield* HttpServer.serve(authMiddleware(Effect.succeed(HttpServerResponse.empty()))).pipe(
      Layer.provide(NodeHttpServer.layer(() => server, { host: "127.0.0.1", port: 0 })),
      Layer.provide(authLayer(hs256)),
      Layer.build
    )
    const tunnel = createTcpServer({ allowHalfOpen: true }, (client) => {
      onTestFinished(() => client.destroy())
      client.write(upgrade("/me"))
    }).listen(0, "127.0.0.1")
    onTestFinished(() => tunnel.close())
    yield* Effect.promise(() => once(tunnel, "listening"))
    const socket = connect(tunnel.address().port, "127.0.0.1")
    server.emit("connection", socket)
    yield* eventually(() => socket.destroyed, 10)
  })
)

it.live("a server that takes no upgrades, or no longer does, still treats one as a request", () =>
  Effect.gen(function* () {
    yield* authWith(hs256)
    const { server } = yield* nodeServer((_, response) => response.end())
    const status = Effect.map(
      rawRequest(server.address().port, "GET /", { connection: "upgrade, close", upgrade: "h2c" }),
      ({ status }) => status
    ).pipe(Effect.timeout("10 seconds"))
    expect(yield* status).toBe(200)
    const own = (_, socket) => socket.end("HTTP/1.1 426 No\r\n\r\n")
    server.on("upgrade", own)
    expect(yield* status).toBe(426)
    server.off("upgrade", own)
    expect(yield* status).toBe(200)
  })
)

it("shuts down, though a client was lost before its refusal", async () => {
  for (const name of guarded) {
    const socket = await send(name, upgrade("/me", as("slow-revoked")))
    await reaches({ waiting: 1 })
    socket.resetAndDestroy()
    await reaches({ open: 0 })
    await state("/release")
  }
  app.child.kill("SIGTERM")
  // Effect 4 gives an interrupted program the code 130.
  await expect.poll(() => app.child.exitCode, patience).toBeOneOf([0, 130])
})
