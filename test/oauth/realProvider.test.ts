import { request as httpRequest } from "node:http"
import { authMiddleware, CurrentClaims, TokenAuth } from "effect-token-auth"
import * as openid from "openid-client"
import { expect } from "vitest"
import { Context, Effect } from "../effect/core.js"
import { HttpServerResponse, routes } from "../effect/http.js"
import { authorizationServer, resourceServer } from "../support/authorizationServer.js"
import { bearer, nodeServer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { at } from "../support/sessions.js"
import { authLayer, authWith } from "../support/tokens.js"
import { captureLogs, outcome } from "../support/world.js"

const app = authMiddleware(
  routes({ "* /me": Effect.flatMap(CurrentClaims, ({ sub, perms }) => HttpServerResponse.json({ sub, perms })) })
)

const optionsFor = ({ url }, format) => ({
  ...{ issuer: url, audience: "urn:api", claims: { perms: "scope" } },
  ...(format === "jwt" ? { discovery: true } : { introspection: resourceServer })
})

it.live("an opaque token works, and stops within cache of its revocation at the provider", () =>
  Effect.gen(function* () {
    const provider = yield* authorizationServer("opaque")
    const { send, context } = yield* serve(app, authLayer(optionsFor(provider)))
    const [token, now] = [yield* provider.tokenFor("urn:api"), Date.now()]
    const statusAt = (time) => at(time)(outcome(Context.get(context, TokenAuth).authenticate(token)))
    expect(yield* statusAt(now)).toBe("ok")
    expect((yield* send("GET /me", bearer(token))).json).toEqual({ sub: "client:app", perms: ["read"] })
    expect((yield* send("GET /me", bearer(yield* provider.tokenFor("urn:other")))).json.reason).toBe("audience")

    yield* Effect.promise(() => openid.tokenRevocation(provider.config, token))
    expect([yield* statusAt(now + 29_999), yield* statusAt(now + 30_000)]).toEqual(["ok", "TokenInvalid:signature"])
    expect(yield* send("GET /me", bearer(token))).toMatchObject({
      status: 401,
      json: { message: "The token is not active" }
    })
  })
)

it.live("its refresh token, which it calls active, is refused", () =>
  Effect.gen(function* () {
    const provider = yield* authorizationServer("opaque")
    const token = yield* provider.refreshToken
    expect((yield* Effect.promise(() => openid.tokenIntrospection(provider.config, token))).active).toBe(true)
    expect(yield* outcome((yield* authWith(optionsFor(provider))).authenticate(token))).toBe("TokenInvalid:audience")
  })
)

it.live("a wrong secret is a 503 and an error in the log, and a JWT that it refuses to read is a 401", () =>
  Effect.gen(function* () {
    const [provider, logs] = [yield* authorizationServer("jwt"), captureLogs()]
    const ask = (introspection, token) =>
      logs.provide(
        Effect.flatMap(authWith({ ...optionsFor(provider), introspection }), ({ authenticate }) =>
          outcome(authenticate(token))
        )
      )
    expect(yield* ask({ ...resourceServer, clientSecret: "PLANTED" }, "junk")).toBe("KeysUnavailable")
    expect(yield* ask(resourceServer, yield* provider.tokenFor("urn:api"))).toBe("TokenInvalid:signature")
    expect([logs.matching(/^ERROR.*refused client_id and its secret/).length, logs.matching(/PLANTED/)]).toEqual([
      1,
      []
    ])
  })
)

/** A reverse proxy that serves the service under `/api`, and sets a `Host` of its own. */
const cuttingProxy = Effect.gen(function* () {
  const proxy = { statuses: [] }
  const { url } = yield* nodeServer((request, response) => {
    const { method, headers } = request
    const target = `${proxy.target}${request.url.replace(/^\/api/, "")}`
    request.pipe(
      httpRequest(target, { method, headers: { ...headers, host: "service.internal" } }, (answer) => {
        proxy.statuses.push(answer.statusCode)
        answer.pipe(response.writeHead(answer.statusCode, answer.headers))
      })
    )
  })
  return Object.assign(proxy, { url })
})

it.live.each([
  ["jwt", false],
  ["jwt", true],
  ["opaque", false],
  ["opaque", true]
])(
  "a bound %s token works behind a proxy that cuts a prefix, with nonces %s, and not as Bearer",
  ([format, dpopNonce]) =>
    Effect.gen(function* () {
      const [provider, proxy] = [yield* authorizationServer(format), yield* cuttingProxy]
      const server = yield* serve(
        app,
        authLayer({ ...optionsFor(provider, format), dpop: "allowed", dpopNonce, publicUrl: `${proxy.url}/api` })
      )
      proxy.target = server.url
      const DPoP = openid.getDPoPHandle(provider.config, yield* Effect.promise(() => openid.randomDPoPKeyPair()))
      const token = yield* provider.tokenFor("urn:api", { DPoP })

      for (const method of ["GET", "POST"]) {
        const response = yield* Effect.promise(() =>
          openid.fetchProtectedResource(
            provider.config,
            token,
            new URL(`${proxy.url}/api/me?a=b`),
            method,
            undefined,
            undefined,
            { DPoP }
          )
        )
        expect(yield* Effect.promise(() => response.json())).toEqual({
          sub: format === "jwt" ? "app" : "client:app",
          perms: ["read"]
        })
      }
      expect(proxy.statuses).toEqual(dpopNonce ? [401, 200, 200] : [200, 200])
      expect((yield* server.send("GET /me", bearer(token))).status).toBe(401)
    })
)
