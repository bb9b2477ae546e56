import { authMiddleware, authRouterMiddleware } from "effect-token-auth"
import { keyRoutes, TokenIssuer } from "effect-token-auth/issuer"
import * as jose from "jose"
import { describe, expect } from "vitest"
import { Context, Effect, Layer } from "../effect/core.js"
import { HttpServer, HttpServerResponse, LayerRouter, routes, toWebHandler } from "../effect/http.js"
import { HttpApi, serveApi } from "../effect/httpApi.js"
import { listen, nodeServer } from "../support/http.js"
import { it } from "../support/it.js"
import { pairKinds } from "../support/keyPairs.js"
import {
  authLayer,
  hs256,
  issuerWith,
  newPair,
  pairOf,
  publicToken,
  secret,
  secretPaserk,
  verdict
} from "../support/tokens.js"
import { served } from "../support/wiring.js"
import { captureLogs, folder } from "../support/world.js"

const keySet = "/.well-known/jwks.json"
const discovery = "/.well-known/openid-configuration"
const es256 = { format: "jwt", key: pairOf("P-256").privatePem }
const anything = Effect.succeed(HttpServerResponse.text("the catch-all"))
const catchAll = LayerRouter.add("*", "/*", anything)
const middleware = { middleware: authMiddleware }

const forms = {
  "a wrapper": () => HttpServer.serve(keyRoutes()(authMiddleware(routes({ "* /*": anything })))),
  "a router": () => served(Layer.merge(catchAll, keyRoutes.layer()), middleware),
  "a router with its own middleware": () =>
    served(
      Layer.provide(
        Layer.merge(catchAll, keyRoutes.layer()),
        authRouterMiddleware.layerGlobal ?? authRouterMiddleware.layer
      )
    ),
  "an HttpApi": () => serveApi(HttpApi.make("api"), authMiddleware, keyRoutes.layerHttpApi())
}

const start = (options, form = "a router") =>
  listen(Layer.provideMerge(forms[form](), Layer.merge(TokenIssuer.layer(options), authLayer(hs256))))

const issuerOf = ({ context }) => Context.get(context, TokenIssuer)

describe.each(Object.keys(forms))("as %s", (form) => {
  it.live("the keys are public there, and nothing else is, nor that path on another server", () =>
    Effect.gen(function* () {
      const { send, context } = yield* start({ ...es256, issuer: "https://login.example" }, form)
      const lines = [`GET ${keySet}`, `HEAD ${keySet}?a`, `GET ${discovery}`, `POST ${keySet}`, `GET ${keySet}/x`]
      const status = (line) => Effect.map(send(line), (answer) => answer.status)
      expect(yield* Effect.forEach(lines, status)).toEqual([200, 200, 200, 401, 401])
      expect((yield* send(`HEAD ${keySet}`)).headers).toHaveProperty("etag")
      const other = yield* Effect.provide(listen(served(catchAll, middleware)), context)
      expect((yield* other.send(`GET ${keySet}`)).status).toBe(401)
    })
  )

  it.live.each([{ key: secret }, hs256])("a shared key is never served (%#)", (options) =>
    Effect.gen(function* () {
      if (form !== "a wrapper") return expect((yield* Effect.flip(start(options, form))).message).toMatch(/keygen/)
      const logs = captureLogs()
      const { send } = yield* logs.provide(start(options, form))
      expect(yield* send(`GET ${keySet}`)).toMatchObject({ status: 500, json: undefined })
      expect(logs.matching(/^ERROR effect-token-auth.*keygen/)).toHaveLength(1)
    })
  )
})

it.live("routes that saw no TokenAuth are open before their own router, and not in another app", () =>
  Effect.gen(function* () {
    const keys = Layer.provide(keyRoutes.layer(), TokenIssuer.layer(es256))
    const app = yield* LayerRouter.toHttpEffect(keys)
    const context = yield* Layer.build(authLayer(hs256))
    const handler = toWebHandler(Effect.provide(authMiddleware(anything), context))
    expect((yield* Effect.promise(() => handler(new Request(`http://other.example${keySet}`)))).status).toBe(401)
    const guard = Layer.provide(authRouterMiddleware.layerGlobal ?? authRouterMiddleware.layer, authLayer(hs256))
    for (const server of [served(Layer.merge(keys, Layer.provide(catchAll, guard))), HttpServer.serve(app)])
      expect((yield* (yield* listen(server)).send(`GET ${keySet}`)).json.keys).toHaveLength(1)
  })
)

it.live("the set may be cached for a minute, and its ETag spares the body", () =>
  Effect.gen(function* () {
    const { send } = yield* start(es256)
    const { headers } = yield* send(`GET ${keySet}`)
    expect(headers["cache-control"]).toBe("public, max-age=60")
    const statusFor = (tags) => Effect.map(send(`GET ${keySet}`, { "if-none-match": tags }), ({ status }) => status)
    expect(yield* Effect.forEach([headers.etag, `"a", W/${headers.etag}`, '"a"'], statusFor)).toEqual([304, 304, 200])
  })
)

it.live.each([
  ["my-api", discovery, undefined],
  ["https://a.example/", discovery, `https://a.example${keySet}`],
  ["https://a.example/login", discovery, `https://a.example/login${keySet}`],
  ["https://a.example/login", `/login${discovery}`, `https://a.example/login${keySet}`]
])("discovery follows the issuer, and never the Host header: %j", ([issuer, path, jwks_uri]) =>
  Effect.gen(function* () {
    const { send } = yield* start({ ...es256, issuer })
    const { status, json } = yield* send(`GET ${path}`, { host: "other.example" })
    if (jwks_uri === undefined) return expect(status).toBe(401)
    expect(json).toEqual({ issuer, jwks_uri })
    expect((yield* send(`GET ${new URL(jwks_uri).pathname}`)).json.keys).toHaveLength(1)
  })
)

const privateForms = (type, setting) => {
  const { privateKey } = pairOf(type)
  const jwk = privateKey.export({ format: "jwk" })
  const encodings = ["pkcs8", ...({ RSA: ["pkcs1"], Ed25519: [] }[type] ?? ["sec1"])].flatMap((kind) => {
    const der = privateKey.export({ type: kind, format: "der" })
    return [privateKey.export({ type: kind, format: "pem" }), der, der.toString("base64")]
  })
  const named = { ...jwk, kid: "named", note: jwk.d }
  const set = { keys: [named, { kty: "oct", k: secret.toString("base64url") }] }
  const seed = Buffer.from(jwk.d, "base64url")
  const seeds = setting === "keyPath" ? [seed, seed.toString("hex")] : []
  const bare = type === "Ed25519" ? [...seeds, Buffer.concat([seed, Buffer.from(jwk.x, "base64url")])] : []
  return [...encodings, ...[jwk, named, set].map((one) => JSON.stringify(one)), ...bare]
}

it.live.each([
  ["RSA", { format: "jwt" }, "RS256"],
  ["RSA", { format: "jwt", algorithm: "PS384", keyId: "chosen" }, "PS384"],
  ["P-256", { format: "jwt" }, "ES256"],
  ["P-384", { format: "jwt" }, "ES384"],
  ["P-521", { format: "jwt" }, "ES512"],
  ["Ed25519", { format: "jwt", algorithm: "EdDSA" }, "EdDSA"],
  ["Ed25519", { purpose: "public" }, "v4.public"]
])("only public members are published, under the id that issue writes, for each form of %j", ([type, options, alg]) =>
  Effect.gen(function* () {
    const isPaseto = alg === "v4.public"
    for (const setting of ["signingKeyPath", "keyPath"]) {
      for (const key of [...privateForms(type, setting), ...(isPaseto ? [secretPaserk(pairOf(type))] : [])]) {
        const server = yield* start({ ...options, [setting]: [folder({ key }).path("key")] })
        const token = yield* issuerOf(server).issue({ sub: "a" })
        const { kid } = JSON.parse(Buffer.from(token.split(".")[isPaseto ? 3 : 0], "base64url"))
        const { json } = yield* server.send(`GET ${keySet}`)
        expect(json).toEqual({ keys: [{ ...pairOf(type).publicKey.export({ format: "jwk" }), kid, alg, use: "sig" }] })
      }
    }
  })
)

it.live("each listed key is published once", () =>
  Effect.gen(function* () {
    const next = newPair("P-256")
    const { path } = folder({ a: es256.key, b: next.publicPem, c: pairOf("P-256").publicPem })
    const { send } = yield* start({ format: "jwt", signingKeyPath: ["a", "b", "c"].map(path) })
    expect((yield* send(`GET ${keySet}`)).json.keys.map(({ x }) => x)).toEqual([pairOf("P-256").jwk.x, next.jwk.x])
  })
)

describe("a key serves one format", () => {
  const pair = pairOf("Ed25519")
  const [jwtOptions, pasetoOptions] = pairKinds.map(({ options }) => ({
    ...options,
    key: pair.privatePem,
    audience: "api"
  }))
  const remoteVerdict = (server, options, token) => {
    const logs = captureLogs()
    const asking = verdict({ jwksUrl: server.url + keySet, audience: "api", ...options }, token)
    return Effect.map(logs.provide(asking), (found) => `${found} ${logs.matching(/^WARN/)}`)
  }

  it.live("no JWT verifier takes a v4.public key", () =>
    Effect.gen(function* () {
      const server = yield* start(pasetoOptions)
      const token = yield* (yield* issuerWith({ ...jwtOptions, keyId: false })).issue({ sub: "a" })
      expect(yield* remoteVerdict(server, {}, token)).toMatch(/^KeysUnavailable.*set purpose = "public"/)
      expect(yield* remoteVerdict(server, { purpose: "public" }, publicToken({ aud: "api" }))).toBe("ok ")
      const byJose = jose.jwtVerify(token, jose.createRemoteJWKSet(new URL(server.url + keySet)))
      expect(yield* Effect.promise(() => byJose.catch(({ code }) => code))).toBe("ERR_JWKS_NO_MATCHING_KEY")
    })
  )

  it.live("nor a v4.public verifier a key without the mark", () =>
    Effect.gen(function* () {
      const unmarked = yield* nodeServer((_, response) => response.end(JSON.stringify({ keys: [pair.jwk] })))
      const server = yield* start(jwtOptions)
      for (const one of [server, unmarked])
        expect(yield* remoteVerdict(one, { purpose: "public" }, publicToken({ aud: "api" }))).toMatch(
          /^KeysUnavailable.*remove purpose/
        )
      expect(yield* remoteVerdict(server, {}, yield* issuerOf(server).issue({ sub: "a" }))).toBe("ok ")
    })
  )
})
