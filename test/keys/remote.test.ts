import { authMiddleware } from "effect-token-auth"
import Provider from "oidc-provider"
import { expect } from "vitest"
import { Effect, Fiber, TestClock } from "../effect/core.js"
import { HttpServerResponse } from "../effect/http.js"
import { bearer, nodeServer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { keyProvider, signer } from "../support/provider.js"
import { authLayer, authWith, base64url, jwt, newPair, pairOf, secret } from "../support/tokens.js"
import { captureLogs, eventually, outcome, quietly, startupError } from "../support/world.js"

const [a, b] = ["a", "b"].map(signer)

const using = ({ jwksUrl }, options) =>
  Effect.map(authWith({ jwksUrl, audience: "api", ...options }), (auth) => (token) => outcome(auth.authenticate(token)))

const failing = (response) => response.writeHead(503).end()

it.live("a real OpenID provider: client credentials, a key rotation, and an outage", () =>
  Effect.gen(function* () {
    let handle
    const { url, server } = yield* nodeServer((request, response) => handle(request, response))
    const signWith = (...kids) => {
      handle = new Provider(url, {
        jwks: { keys: kids.map(([kid, pair]) => ({ ...pair.privateKey.export({ format: "jwk" }), kid })) },
        clients: [
          {
            client_id: "app",
            client_secret: "app-secret",
            grant_types: ["client_credentials"],
            redirect_uris: [],
            response_types: []
          }
        ],
        cookies: { keys: ["unused"] },
        ttl: { ClientCredentials: 600 },
        features: {
          devInteractions: { enabled: false },
          clientCredentials: { enabled: true },
          resourceIndicators: {
            enabled: true,
            getResourceServerInfo: (_, audience) => ({ audience, scope: "read", accessTokenFormat: "jwt" })
          }
        }
      }).callback()
    }
    const tokenFor = (resource) =>
      Effect.promise(async () => {
        const headers = { authorization: `Basic ${btoa("app:app-secret")}` }
        const response = await fetch(`${url}/token`, {
          method: "POST",
          headers,
          body: new URLSearchParams({ grant_type: "client_credentials", resource })
        })
        return (await response.json()).access_token
      })

    const old = ["old", pairOf("RSA")]
    signWith(old)
    const { send } = yield* serve(
      authMiddleware(Effect.succeed(HttpServerResponse.empty())),
      authLayer({ issuer: url, discovery: true, audience: "urn:api" })
    )
    const status = (token) => Effect.map(send("GET /", bearer(token)), (response) => response.status)
    const [beforeRotation, unseen] = [yield* tokenFor("urn:api"), yield* tokenFor("urn:api")]
    expect(yield* status(beforeRotation)).toBe(204)
    expect(yield* status(yield* tokenFor("urn:other"))).toBe(401)

    signWith(["new", newPair("RSA")], old)
    const [afterRotation, unseenToo] = [yield* tokenFor("urn:api"), yield* tokenFor("urn:api")]
    expect(Buffer.from(afterRotation.split(".")[0], "base64url").toString()).toContain('"kid":"new"')
    expect(yield* status(afterRotation)).toBe(204)

    server.close().closeAllConnections()
    expect(yield* Effect.forEach([beforeRotation, unseen, unseenToo], status)).toEqual([204, 204, 204])
  })
)

it.effect("10,000 invented key ids cause one fetch for each cooldown, and good tokens never wait for it", () =>
  Effect.gen(function* () {
    const provider = yield* keyProvider([a.published])
    const ask = yield* using(provider, { jwksTimeout: "1 minute" })
    const invented = Array.from({ length: 10_000 }, (_, i) => `${base64url({ alg: "ES256", kid: `k${i}` })}.e30.AAAA`)
    const held = []
    provider.answer = (response) => held.push(response)
    const flood = yield* Effect.forkChild(Effect.forEach(invented, ask, { concurrency: "unbounded" }))
    yield* eventually(() => held.length === 1)
    expect(yield* ask(a.token())).toBe("ok")

    provider.answer = undefined
    held[0].end(JSON.stringify({ keys: provider.keys }))
    expect([...new Set(yield* Fiber.join(flood))]).toEqual(["TokenInvalid:unknown-key"])
    yield* TestClock.adjust(9999)
    yield* Effect.forEach(invented, ask)
    expect(provider.fetches).toBe(2)
    yield* TestClock.adjust(1)
    yield* Effect.forEach(invented, ask)
    expect(provider.fetches).toBe(3)
  })
)

it.effect("the background refresh drops a withdrawn key, and its cached tokens with it", () =>
  Effect.gen(function* () {
    const provider = yield* keyProvider([a.published, b.published])
    const [ask, token] = [yield* using(provider), a.token()]
    expect(yield* ask(token)).toBe("ok")
    provider.keys = [b.published]
    yield* TestClock.adjust("30 seconds")
    yield* eventually(Effect.map(ask(token), (found) => found === "TokenInvalid:unknown-key"))
    expect(yield* ask(b.token())).toBe("ok")
  })
)

it.effect("in an outage the last good keys serve until jwks_max_stale, and service then resumes", () => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const provider = yield* keyProvider([a.published])
    const [ask, token] = [yield* using(provider, { jwksMaxStale: "2 minutes" }), a.token()]
    provider.answer = failing
    yield* TestClock.adjust(119_999)
    yield* eventually(() => logs.lines.length > 0)
    expect(yield* ask(token)).toBe("ok")
    yield* TestClock.adjust(1)
    expect(yield* ask(token)).toBe("KeysUnavailable")
    expect(logs.matching(/^(?!DEBUG)/)).toEqual([expect.stringMatching(/^WARN .*status 503/)])

    provider.answer = undefined
    yield* TestClock.adjust("10 seconds")
    expect(yield* ask(token)).toBe("ok")
  }).pipe(logs.provide)
})

it.live.each([
  ["an error", failing, /status 503/],
  ["a redirect", (response) => response.writeHead(302, { location: "/elsewhere" }).end(), /redirects are not followed/],
  ["a web page", (response) => response.end("<html>"), /not a JWK set/],
  ["no usable key", (response) => response.end('{"keys":[]}'), /no key that suits/],
  ["nothing at all", () => {}, /timed out/],
  ["a body that never ends", (response) => response.write("{"), /timed out/]
])("a provider that answers with %s: the app starts, and tokens get 503", ([, answer, cause]) => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const provider = Object.assign(yield* keyProvider([]), { answer })
    const jwksTimeout = String(cause).includes("timed out") ? 200 : 30_000
    const { send } = yield* serve(
      authMiddleware(Effect.succeed(HttpServerResponse.empty())),
      authLayer({ jwksUrl: provider.jwksUrl, audience: "api", jwksTimeout })
    )
    expect((yield* send("GET /health")).status).toBe(204)
    expect(yield* send("GET /", bearer(a.token()))).toMatchObject({
      status: 503,
      json: { _tag: "KeysUnavailable" },
      headers: { "retry-after": "1" }
    })
    expect(logs.matching(/^(?!DEBUG)/)).toEqual([expect.stringMatching(cause)])
  }).pipe(logs.provide)
})

it.live("unusable keys are skipped one by one, and symmetric and private ones always", () =>
  Effect.gen(function* () {
    const [weak, leaked, other] = [newPair("RSA", 1024), newPair("P-256"), newPair("P-256")]
    const provider = yield* keyProvider([
      null,
      { kty: "EC", crv: "P-256", x: "damaged", y: "" },
      { kty: "oct", k: secret.toString("base64url"), kid: "secret", alg: "HS256" },
      { ...weak.jwk, kid: "weak" },
      { ...leaked.privateKey.export({ format: "jwk" }), kid: "leaked" },
      { ...other.jwk, kid: "enc", use: "enc" },
      { ...other.jwk, kid: "ops", key_ops: ["deriveKey"] },
      a.published
    ])
    const ask = yield* using(provider)
    expect(yield* ask(a.token())).toBe("ok")
    expect(yield* ask(jwt({ aud: "api" }, secret, "HS256", { kid: "secret" }))).toBe("TokenInvalid:algorithm")
    expect(yield* ask(`${base64url({ alg: "RS256", kid: "weak" })}.e30.AAAA`)).toBe("TokenInvalid:unknown-key")
    for (const [kid, { privateKey }] of Object.entries({ leaked, enc: other, ops: other })) {
      expect(yield* ask(jwt({ aud: "api" }, privateKey, "ES256", { kid }))).toBe("TokenInvalid:unknown-key")
    }
  })
)

it.live("jku and x5u are never fetched", () =>
  Effect.gen(function* () {
    const pair = newPair("P-256")
    const [trusted, foreign] = [yield* keyProvider([a.published]), yield* keyProvider([{ ...pair.jwk, kid: "x" }])]
    const token = jwt({ aud: "api" }, pair.privateKey, "ES256", {
      kid: "x",
      jku: foreign.jwksUrl,
      x5u: foreign.jwksUrl
    })
    expect([yield* (yield* using(trusted))(token), foreign.fetches]).toEqual(["TokenInvalid:unknown-key", 0])
  })
)

it.live.each([
  [{ issuer: "https://other.example" }, /names the issuer "https:\/\/other.example"/],
  [{ jwks_uri: "file:///keys.json" }, /jwks_uri .* must be an https/]
])("a discovery document with %j stops start-up", ([document, message]) =>
  Effect.gen(function* () {
    const provider = Object.assign(yield* keyProvider([a.published]), { document })
    const error = yield* startupError(authLayer({ issuer: provider.url, discovery: true, audience: "api" }))
    expect(error).toMatchObject({ _tag: "AuthConfigError", message: expect.stringMatching(message) })
  })
)

it.live("remote keys need an audience or a requirement", () =>
  Effect.gen(function* () {
    const provider = yield* keyProvider([a.published])
    for (const require of [undefined, {}]) {
      expect((yield* startupError(authLayer({ jwksUrl: provider.jwksUrl, issuer: "i", require }))).message).toMatch(
        /must set audience/
      )
    }
    expect(
      yield* (yield* using(provider, { audience: undefined, require: { client_id: "c" } }))(a.token({ client_id: "c" }))
    ).toBe("ok")
  }).pipe(quietly)
)
