import { createServer } from "node:http"
import { connect } from "node:net"
import { Console, Context, Effect, Layer, NodeRuntime } from "../effect/core.js"
import { HttpServer, NodeHttpServer } from "../effect/http.js"

// Node's own limit of 16 KiB would answer an oversized token with 431 before the library saw it.
export const loopback = () =>
  NodeHttpServer.layer(() => createServer({ maxHeaderSize: 1 << 17 }), { host: "127.0.0.1", port: 0 })

const parse = (text) => {
  const [head, ...rest] = text.split("\r\n\r\n")
  const [statusLine, ...lines] = head.split("\r\n")
  const headers = Object.fromEntries(
    lines.map((line) => /^(.*?): ?(.*)$/.exec(line)).map(([, name, value]) => [name.toLowerCase(), value])
  )
  const body = rest.join("\r\n\r\n")
  const json = headers["content-type"]?.includes("json") && body !== "" ? JSON.parse(body) : undefined
  return { status: Number(statusLine.split(" ")[1]), headers, body, json, text }
}

/** Sends a request line such as `GET /a/../b` exactly as written, which `fetch` would not. */
export const rawRequest = (port, line, headers = {}) =>
  Effect.callback((resume) => {
    const all = { host: `127.0.0.1:${port}`, connection: "close", ...headers }
    const socket = connect(port, "127.0.0.1")
    const chunks = []
    socket.on("data", (chunk) => chunks.push(chunk))
    socket.on("error", (error) => resume(Effect.die(error)))
    socket.on("end", () => resume(Effect.sync(() => parse(Buffer.concat(chunks).toString()))))
    socket.write(
      `${line} HTTP/1.1\r\n${Object.entries(all)
        .map(([name, value]) => `${name}: ${value}\r\n`)
        .join("")}\r\n`
    )
    return Effect.sync(() => socket.destroy())
  })

/** Starts a server layer on a free port, for the length of the test's scope. */
export const listen = (layer) =>
  Effect.map(Layer.build(Layer.provideMerge(layer, loopback())), (context) => {
    const { port } = Context.get(context, HttpServer.HttpServer).address
    return { port, url: `http://127.0.0.1:${port}`, context, send: (line, headers) => rawRequest(port, line, headers) }
  })

export const serve = (app, services) => listen(Layer.provideMerge(HttpServer.serve(app), services))

/** The whole of a process that serves an app, and prints where. */
export const runInstance = (app, services) =>
  HttpServer.addressFormattedWith((url) => Console.log(`Listening on ${url}`)).pipe(
    Effect.andThen(Effect.never),
    Effect.provide(HttpServer.serve(app).pipe(Layer.provideMerge(loopback()), Layer.provide(services))),
    NodeRuntime.runMain
  )

export const bearer = (token) => ({ authorization: `Bearer ${token}` })

/** A plain Node server, for the length of the test's scope. */
export const nodeServer = (handler) =>
  Effect.acquireRelease(
    Effect.callback((resume) => {
      const server = createServer(handler).listen(0, "127.0.0.1", () =>
        resume(Effect.succeed({ server, url: `http://127.0.0.1:${server.address().port}` }))
      )
    }),
    ({ server }) => Effect.sync(() => server.close().closeAllConnections())
  )
