import { randomBytes } from "node:crypto"
import { renameSync, rmSync, symlinkSync } from "node:fs"
import { authMiddleware } from "effect-token-auth"
import { expect } from "vitest"
import { Effect, Fiber } from "../effect/core.js"
import { HttpServerResponse } from "../effect/http.js"
import { bearer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, authWith, issuerWith, jwt, localToken, newPair, verdict } from "../support/tokens.js"
import { captureLogs, eventually, folder, metricCount, outcome, quietly } from "../support/world.js"

const [first, second, third] = [1, 2, 3].map(() => randomBytes(32))
const reloadInterval = 20

const says = (auth, token, expected) => Effect.map(outcome(auth.authenticate(token)), (found) => found === expected)

it.live("a PASETO's key is picked by its PASERK id, or else tried in turn", () =>
  Effect.gen(function* () {
    const options = { key: [first, second] }
    const issued = (key) => Effect.flatMap(issuerWith({ key }), ({ issue }) => issue({ sub: "a" }))
    expect(yield* verdict(options, yield* issued(second))).toBe("ok")
    expect(yield* verdict(options, yield* issued(third))).toBe("TokenInvalid:unknown-key")
    expect(yield* verdict(options, localToken({}, second))).toBe("ok")
    expect(yield* verdict(options, localToken({}, third))).toBe("TokenInvalid:signature")
    expect(yield* verdict({ key: first }, yield* issued([first, second]))).toBe("ok")
  })
)

it.live("a JWT's kid picks a named key, and only that one", () =>
  Effect.gen(function* () {
    const [a, b] = [newPair("P-256"), newPair("P-256")]
    const named = {
      format: "jwt",
      key: JSON.stringify({
        keys: [
          { ...a.jwk, kid: "a" },
          { ...b.jwk, kid: "b" }
        ]
      })
    }
    const fromB = (kid) => jwt({}, b.privateKey, "ES256", { kid })
    expect(yield* Effect.forEach(["b", undefined, "a", "c"], (kid) => verdict(named, fromB(kid)))).toEqual([
      "ok",
      "ok",
      "TokenInvalid:signature",
      "TokenInvalid:unknown-key"
    ])
    expect(yield* verdict({ format: "jwt", key: [a.publicPem, b.publicPem] }, fromB("any name"))).toBe("ok")
  })
)

it.live("rotating under load fails no token whose key is still listed, and a removed key's tokens fail", () =>
  Effect.gen(function* () {
    const { path, write } = folder({ current: second, previous: first })
    const { send } = yield* serve(
      authMiddleware(Effect.succeed(HttpServerResponse.empty())),
      authLayer({ keyPath: [path("current"), path("previous")], reloadInterval })
    )
    const status = (token) => Effect.map(send("GET /", bearer(token)), (response) => response.status)
    const old = localToken({}, first)
    expect(yield* status(old)).toBe(204)

    const statuses = []
    const load = Effect.forever(
      Effect.suspend(() =>
        Effect.map(status(localToken({ n: statuses.length % 50 }, second)), (found) => statuses.push(found))
      )
    )
    const clients = yield* Effect.forkChild(Effect.all(Array(8).fill(load), { concurrency: 8 }))
    yield* eventually(() => statuses.length > 100)
    write("previous", second)
    write("current", third)
    yield* eventually(Effect.map(status(localToken({}, third)), (found) => found === 204))
    expect(yield* status(old)).toBe(401)
    const sofar = statuses.length
    yield* eventually(() => statuses.length > sofar + 100)
    yield* Fiber.interrupt(clients)
    expect([...new Set(statuses)]).toEqual([204])
  }).pipe(quietly)
)

it.live("follows the symlink swap of a Kubernetes secret, and so does the issuer", () =>
  Effect.gen(function* () {
    const { path } = folder({ "..v1/key": first, "..v2/key": second })
    symlinkSync("..v1", path("..data"))
    symlinkSync("..data/key", path("key"))
    const options = { keyPath: path("key"), reloadInterval }
    const [auth, issuer] = [yield* authWith(options), yield* issuerWith(options)]
    const before = metricCount("token_auth_reloads_total", { what: "keys", result: "changed" })
    symlinkSync("..v2", path("..data_tmp"))
    renameSync(path("..data_tmp"), path("..data"))
    yield* eventually(() => metricCount("token_auth_reloads_total", { what: "keys", result: "changed" }) === before + 2)
    expect(yield* says(auth, localToken({}, second), "ok")).toBe(true)
    expect(yield* verdict({ key: second }, yield* issuer.issue({ sub: "a" }))).toBe("ok")
  }).pipe(quietly)
)

const hex = (key) => `${key.toString("hex")}\n`

it.live.each([
  ["empty", {}, ""],
  ["missing", {}, undefined],
  ["of the wrong size", {}, randomBytes(20)],
  ["half-written, at just the size of a raw key", {}, hex(second).slice(0, 32)],
  ["a half-written HMAC secret", { format: "jwt", algorithm: "HS256" }, hex(second).slice(0, 50)]
])("a replacement that is %s keeps the last good keys, and logs once", ([, options, broken]) => {
  const logs = captureLogs()
  const token = (key, n) => (options.format ? jwt({ n }, key.toString("hex")) : localToken({ n }, key))
  return Effect.gen(function* () {
    const { path, write } = folder({ key: hex(first) })
    const auth = yield* authWith({ ...options, keyPath: path("key"), reloadInterval })
    const failures = () => metricCount("token_auth_reloads_total", { what: "keys", result: "failed" })
    const before = failures()
    if (broken === undefined) rmSync(path("key"))
    else write("key", broken)
    yield* eventually(() => failures() >= before + 3)
    expect(yield* says(auth, token(first, 1), "ok")).toBe(true)
    expect(logs.lines).toEqual([expect.stringMatching(/^WARN .*keeping the last good keys/)])

    write("key", hex(second))
    yield* eventually(says(auth, token(second, 2), "ok"))
    expect(yield* says(auth, token(first, 1), "TokenInvalid:signature")).toBe(true)
  }).pipe(logs.provide)
})
