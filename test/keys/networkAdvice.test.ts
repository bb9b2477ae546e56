import { once } from "node:events"
import { readFileSync } from "node:fs"
import { createServer } from "node:https"
import { createRequire } from "node:module"
import { connect } from "node:net"
import { expect, onTestFinished } from "vitest"
import { Effect } from "../effect/core.js"
import { commandLine } from "../support/cli.js"
import { nodeServer } from "../support/http.js"
import { it } from "../support/it.js"
import { signer } from "../support/provider.js"
import { fromAuthority, selfSigned } from "../support/redisCertificates.js"
import { folder } from "../support/world.js"

const run = commandLine()
const keys = JSON.stringify({ keys: [signer("a").published] })

const httpsProvider = ({ cert, key }) =>
  Effect.promise(async () => {
    const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) }, (_, response) =>
      response.end(keys)
    )
    onTestFinished(() => server.close().closeAllConnections())
    await once(server.listen(0, "127.0.0.1"), "listening")
    return server.address().port
  })

/** Tunnels every request to one port on loopback. */
const proxyTo = (port) =>
  Effect.map(nodeServer(), ({ server, url }) => {
    server.on("connect", (_, client) => {
      const upstream = connect(port, "127.0.0.1", () => client.write("HTTP/1.1 200 OK\r\n\r\n"))
      client.pipe(upstream).pipe(client)
      for (const socket of [client, upstream]) socket.on("error", () => {})
    })
    return url
  })

// As behind a firewall, no name resolves. So none is ever looked up.
const noDns = `require("node:dns").lookup = (...args) => process.nextTick(args.at(-1), Object.assign(new Error(), { code: "ENOTFOUND" }))`

const unset = Object.fromEntries(
  Object.keys(process.env).flatMap((name) =>
    /proxy|NODE_EXTRA_CA|NODE_OPTIONS/i.test(name) ? [[name, undefined]] : []
  )
)

/** What `check` says of the keys, in a process with these variables that runs `first` before all else. */
const check = (url, env = {}, first = "") =>
  Effect.promise(async () => {
    const { path } = folder({
      "config.toml": `[token]\njwks_url = "${url}"\naudience = "api"`,
      "first.cjs": `${noDns}\n${first}`
    })
    const { json } = await run(path(), ["check", "--json"], {
      node: ["-r", path("first.cjs")],
      env: { ...unset, ...env }
    })
    return json.checks.find(({ name }) => name === "keys")
  })

it.live.each([
  ["a private CA", () => fromAuthority("IP:127.0.0.1")],
  ["a self-signed certificate", () => selfSigned()]
])("%s: the variable that is named works", ([, make]) =>
  Effect.gen(function* () {
    const certificate = make()
    const url = `https://127.0.0.1:${yield* httpsProvider(certificate)}/keys`
    const { status, message } = yield* check(url)
    expect([status, message]).toEqual(["failed", expect.stringMatching(/private CA/)])
    const [, variable] = /with (\w+) set to a PEM file/.exec(message)
    expect((yield* check(url, { [variable]: certificate.ca ?? certificate.cert })).status).toBe("ok")
  })
)

it.live("an outbound proxy: the advice for this version of Node works, and is needed in full", () =>
  Effect.gen(function* () {
    const certificate = fromAuthority("DNS:provider.test")
    const proxy = (yield* proxyTo(yield* httpsProvider(certificate))).replace("//", "//user:hunter2@")
    const url = "https://provider.test/keys"
    const { message } = yield* check(url)
    expect(message).toMatch(/ENOTFOUND.*through a proxy/)
    const env = { NODE_EXTRA_CA_CERTS: certificate.ca, [/with (\w+) set to the proxy's URL/.exec(message)[1]]: proxy }
    expect((yield* check(url, env)).message).toBe(message)

    const call = /first call its (.*?\)\))/.exec(message)?.[1]
    const switchedOn = { ...env, [/(\w+)=1/.exec(message)[1]]: "1" }
    expect((yield* check(url, switchedOn)).status).toBe(call === undefined ? "ok" : "failed")
    if (call === undefined) {
      const dead = yield* check(url, { ...switchedOn, HTTPS_PROXY: "http://user:hunter2@127.0.0.1:1" })
      expect(dead.message).toMatch(/Check the proxy that HTTPS_PROXY names/)
      expect(dead.message).not.toMatch(/hunter2/)
    } else {
      const undici = JSON.stringify(createRequire(import.meta.url).resolve("undici"))
      const first = `const { setGlobalDispatcher, EnvHttpProxyAgent } = require(${undici})\n${call}`
      expect((yield* check(url, env, first)).status).toBe("ok")
    }
  })
)

it.live("neither is advised for a closed port on this machine, or a certificate for another name", () =>
  Effect.gen(function* () {
    const { url, server } = yield* nodeServer()
    server.close()
    const certificate = fromAuthority("DNS:provider.test")
    const misnamed = `https://127.0.0.1:${yield* httpsProvider(certificate)}`
    expect((yield* check(url)).message).toMatch(/\(ECONNREFUSED\)\. Its tokens/)
    expect((yield* check(misnamed, { NODE_EXTRA_CA_CERTS: certificate.ca })).message).toMatch(
      /ALTNAME_INVALID\)\. Its tokens/
    )
  })
)
