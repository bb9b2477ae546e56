import { once } from "node:events"
import { connect, createServer } from "node:net"
import { setTimeout as delay } from "node:timers/promises"
import { buildSync } from "esbuild"
import { expect, onTestFinished } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { readmeFiles } from "../support/manual.js"
import { root, start } from "../support/process.js"
import { keyProvider } from "../support/provider.js"
import { pairOf, secret } from "../support/tokens.js"
import { eventually, folder } from "../support/world.js"

const freePort = async () => {
  const server = createServer().listen(0, "127.0.0.1")
  await once(server, "listening")
  const { port } = server.address()
  await once(server.close(), "close")
  return port
}

/** Asks as soon as the port accepts, and gives the first answer's status line. */
const firstAnswer = async (port, program) => {
  while (program.child.exitCode === null) {
    const socket = connect(port, "127.0.0.1")
    socket.write("GET /me HTTP/1.1\r\nhost: a\r\n\r\n")
    const answer = await once(socket, "data", { signal: AbortSignal.timeout(15_000) }).then(String, ({ code }) => code)
    socket.destroy()
    if (answer !== "ECONNREFUSED") return answer.split("\r\n")[0]
    await delay(1)
  }
  return program.stdout + program.stderr
}

it.live.each([
  ["the README's program", { stdin: { contents: readmeFiles()["main.ts"], loader: "ts", resolveDir: root } }],
  ["the API example", { entryPoints: [`${root}examples/api/main.ts`] }],
  ["the HttpApi example", { entryPoints: [`${root}examples/http-api/main.ts`] }]
])("%s answers the first request that its port accepts, though the provider is slow", ([, source]) =>
  Effect.gen(function* () {
    const provider = yield* keyProvider([])
    let release
    provider.answer = (response) => {
      release = () => response.end(JSON.stringify({ keys: [pairOf("RSA").jwk] }))
    }
    const { path } = folder({
      "own.key": secret,
      "config.toml": `[[token.issuers]]\nkey_path = "own.key"\n[[token.issuers]]\njwks_url = "${provider.jwksUrl}"\naudience = "a"`
    })
    buildSync({
      ...source,
      outfile: path("main.mjs"),
      bundle: true,
      platform: "node",
      format: "esm",
      tsconfig: `${root}tsconfig.json`,
      external: ["ioredis", "@cedar-policy/*", "*.node"],
      banner: { js: 'const require = (await import("node:module")).createRequire(import.meta.url)' }
    })
    const port = yield* Effect.promise(freePort)
    const program = start(process.execPath, ["main.mjs"], { cwd: path(), env: { PORT: String(port) } })
    onTestFinished(program.stop)

    yield* eventually(() => release !== undefined || program.child.exitCode !== null)
    const early = connect(port, "127.0.0.1")
    const state = yield* Effect.promise(() =>
      once(early, "connect").then(
        () => "open",
        ({ code }) => code
      )
    )
    early.destroy()
    expect([state, program.stderr]).toEqual(["ECONNREFUSED", ""])
    release()
    expect(yield* Effect.promise(() => firstAnswer(port, program))).toBe("HTTP/1.1 401 Unauthorized")
  })
)
