import { writeFileSync } from "node:fs"
import { join } from "node:path"
import { buildSync } from "esbuild"
import { expect, onTestFinished } from "vitest"
import { Effect } from "../effect/core.js"
import { start } from "../support/process.js"
import { keyProvider } from "../support/provider.js"
import { freePort, until } from "../support/redis.js"
import { runtimeFromNpm } from "../support/runtimes.js"
import { flipBit, jwt, localPaserk, localToken, newPair, pairOf, publicToken, secret } from "../support/tokens.js"
import { newFolder } from "./project.js"

const platforms = {
  3: 'import { HttpApp as Http, HttpServerResponse } from "@effect/platform"',
  4: 'import { HttpEffect as Http, HttpServerResponse } from "effect/http"'
}

/** Has a service for each of `services`, chosen by the path, and each made by the first request for it. */
const worker = (name, major, services) => `${platforms[major]}
import { Effect, Layer } from "effect"
import { authMiddleware, CurrentClaims, RevocationMemory, TokenAuth } from "${name}"

const app = authMiddleware(Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub)))
const [services, handlers] = [${JSON.stringify(services)}, {}]

export default {
  fetch: (request) => {
    const path = new URL(request.url).pathname.slice(1)
    handlers[path] ??= Http.toWebHandlerLayer(app, Layer.provide(TokenAuth.layer(services[path]), RevocationMemory))
    return handlers[path].handler(request)
  }
}`

// It can reach this machine alone.
const config = (port) => `using Workerd = import "/workerd/workerd.capnp";
const config :Workerd.Config = (
  services = [
    (name = "loopback", network = (allow = ["local"])),
    (name = "main", worker = (
      modules = [(name = "worker", esModule = embed "worker.js")],
      compatibilityDate = "2025-10-01", compatibilityFlags = ["nodejs_compat"], globalOutbound = "loopback"))
  ],
  sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")]
);`

const check = async ({ cwd, name }, major, provider) => {
  const [first, second] = [newPair("P-256"), newPair("P-256")]
  const published = (pair, kid) => {
    provider.keys = [{ ...pair.jwk, kid }]
    return jwt({ aud: "api" }, pair.privateKey, "ES256", { kid })
  }
  const cases = {
    hmac: [{ format: "jwt", algorithm: "HS256", key: secret.toString("hex"), keyEncoding: "hex" }, jwt()],
    rsa: [{ format: "jwt", key: pairOf("RSA").publicPem }, jwt({}, pairOf("RSA").privateKey, "RS256")],
    local: [{ key: localPaserk(secret) }, localToken()],
    public: [{ purpose: "public", key: pairOf("Ed25519").publicPem }, publicToken()],
    remote: [{ jwksUrl: provider.jwksUrl, audience: "api", jwksCooldown: 0 }, published(first, "first")]
  }
  const services = Object.fromEntries(Object.entries(cases).map(([path, [options]]) => [path, options]))

  const [home, port] = [newFolder(), await freePort()]
  buildSync({
    stdin: { contents: worker(name, major, services), resolveDir: cwd },
    outfile: join(home, "worker.js"),
    bundle: true,
    format: "esm",
    platform: "node",
    conditions: ["workerd"],
    logLevel: "silent"
  })
  writeFileSync(join(home, "config.capnp"), config(port))
  const workerd = start(runtimeFromNpm("workerd@1"), ["serve", "config.capnp"], { cwd: home })
  onTestFinished(workerd.stop)

  const ask = async (path, token) => {
    const response = await fetch(`http://127.0.0.1:${port}/${path}`, { headers: { authorization: `Bearer ${token}` } })
    return response.ok ? response.text() : response.status
  }
  await until(() => workerd.child.exitCode !== null || ask("hmac", "").catch(() => false))
  expect(workerd.child.exitCode, workerd.stderr).toBe(null)
  for (const [path, [, token]] of Object.entries(cases))
    expect([path, await ask(path, token), await ask(path, flipBit(token))], workerd.stderr).toEqual([
      path,
      "user:1",
      401
    ])
  expect([await ask("remote", published(second, "second")), await ask("remote", cases.remote[1])]).toEqual([
    "user:1",
    401
  ])
}

export const checkInWorkerd = (project, major) =>
  Effect.flatMap(keyProvider([]), (provider) => Effect.promise(() => check(project, major, provider))).pipe(
    Effect.scoped,
    Effect.runPromise
  )
