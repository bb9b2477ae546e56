import {
  AuthAudit,
  authMiddleware,
  CurrentClaims,
  claimsAs,
  OptionalClaims,
  Revocation,
  requirePermission,
  requireRole
} from "effect-token-auth"
import { describe, expect } from "vitest"
import { Context, Effect, Layer, Option, Schema } from "../effect/core.js"
import {
  appendPreResponseHandler,
  HttpMiddleware,
  HttpServer,
  HttpServerResponse,
  routes,
  toWebHandler
} from "../effect/http.js"
import { bearer, listen, serve } from "../support/http.js"
import { it } from "../support/it.js"
import {
  authLayer,
  flipBit,
  handMadeJwt,
  hs256,
  inAnHour,
  jwt,
  localToken,
  pairOf,
  publicToken,
  secret,
  someClaims
} from "../support/tokens.js"
import { captureLogs, eventually, metricCount } from "../support/world.js"

const me = Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub))

/** Answers every path, and counts how often it ran. */
const catchAll = () => {
  const seen = { count: 0 }
  const app = Effect.sync(() => HttpServerResponse.text(`handled ${++seen.count}`))
  return { seen, app: authMiddleware(app) }
}

const own = { iss: "me", aud: "api" }
const local = { key: secret, issuer: "me", audience: "api" }
const rsa = pairOf("RSA")
const rs256 = { format: "jwt", algorithm: "RS256", key: rsa.publicPem, issuer: "me", audience: "api" }
const signed = (claims) => jwt({ ...own, ...claims }, rsa.privateKey, "RS256")

const wrongClaims = [
  ["no exp", { exp: undefined }, "claims"],
  ["no sub", { sub: undefined }, "claims"],
  ["a wrong issuer", { iss: "other" }, "issuer"],
  ["no issuer", { iss: undefined }, "issuer"],
  ["a wrong audience", { aud: "other" }, "audience"],
  ["no audience", { aud: undefined }, "audience"],
  ["roles: 5", { roles: 5 }, "claims"],
  ["an oversized token", { filler: "x".repeat(40_000) }, "too-large"]
]

const invalid = (reason) => ({ _tag: "TokenInvalid", reason })

describe("a refused request gets its typed error, and never the handler", () => {
  it.live.each([
    ["no header", local, {}, { _tag: "TokenMissing" }],
    ["another scheme", local, { authorization: `Digest ${localToken(own)}` }, { _tag: "TokenMissing" }],
    ["an empty bearer", local, { authorization: "Bearer " }, { _tag: "TokenMissing" }],
    ["no space after the scheme", local, { authorization: `Bearer${localToken(own)}` }, { _tag: "TokenMissing" }],
    ["PASETO: garbage", local, bearer("é garbage"), invalid("malformed")],
    ["JWT: garbage", rs256, bearer("a.b.c"), invalid("malformed")],
    ["PASETO: one flipped bit", local, bearer(flipBit(localToken(own))), invalid("signature")],
    ["JWT: one flipped bit", rs256, bearer(flipBit(signed())), invalid("signature")],
    [
      "PASETO: expired",
      local,
      bearer(localToken({ ...own, exp: "2020-01-01T00:00:00Z" })),
      { _tag: "TokenExpired", expiredAt: "2020-01-01T00:00:00.000Z" }
    ],
    [
      "JWT: expired",
      rs256,
      bearer(signed({ exp: 60 })),
      { _tag: "TokenExpired", expiredAt: "1970-01-01T00:01:00.000Z" }
    ],
    ...wrongClaims.flatMap(([name, claims, reason]) => [
      [`PASETO: ${name}`, local, bearer(localToken({ ...own, ...claims })), invalid(reason)],
      [`JWT: ${name}`, rs256, bearer(signed(claims)), invalid(reason)]
    ]),
    [
      "alg: none",
      rs256,
      bearer(handMadeJwt({ alg: "none" }, { ...own, sub: "a", exp: inAnHour() })),
      invalid("algorithm")
    ],
    [
      "HS256 signed with the RSA public key",
      rs256,
      bearer(handMadeJwt({ alg: "HS256" }, { ...own, sub: "a", exp: inAnHour() }, rsa.publicPem)),
      invalid("algorithm")
    ],
    ["a v4.public token at a v4.local service", local, bearer(publicToken(own)), invalid("algorithm")]
  ])("%s", ([, options, headers, error]) => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const { seen, app } = catchAll()
      const { send } = yield* serve(app, authLayer(options))
      const response = yield* send("GET /me", headers)
      expect(response).toMatchObject({ status: 401, json: { ...error, message: expect.any(String) } })
      expect(Object.keys(response.json).sort()).toEqual([...Object.keys(error), "message"].sort())
      expect(response.headers).toMatchObject({
        "cache-control": "no-store",
        "www-authenticate": error._tag === "TokenMissing" ? "Bearer" : 'Bearer error="invalid_token"'
      })
      expect(seen.count).toBe(0)
      expect(logs.lines).toEqual([expect.stringMatching(/^DEBUG effect-token-auth: refused/)])
      expect((yield* send("GET /me", bearer(options === local ? localToken(own) : signed()))).body).toBe("handled 1")
    }).pipe(logs.provide)
  })
})

it.live("takes Bearer in any letter case, with one or more spaces", () =>
  Effect.gen(function* () {
    const { send } = yield* serve(authMiddleware(me), authLayer(hs256))
    for (const scheme of ["Bearer ", "bearer ", "BEARER    "]) {
      expect((yield* send("GET /", { authorization: scheme + jwt() })).body).toBe("user:1")
    }
  })
)

describe("public paths", () => {
  const excludePaths = ["/login", "/public/*", "GET /articles/*", "/users/*/avatar", "/café"]
  const statuses = (lines) =>
    Effect.gen(function* () {
      const { send } = yield* serve(catchAll().app, authLayer({ key: secret, excludePaths, publicPaths: ["/docs/"] }))
      return Object.fromEntries(
        yield* Effect.forEach(lines, (line) => Effect.map(send(line), ({ status }) => [line, status]))
      )
    })
  const all = (status, lines) =>
    Effect.map(statuses(lines), (found) =>
      expect(found).toEqual(Object.fromEntries(lines.map((line) => [line, status])))
    )

  it.live("are open", () =>
    all(200, [
      "GET /health",
      "GET /ready",
      "POST /login",
      "GET /login/",
      "GET /login?next=/a/../b",
      "GET /public/a",
      "GET /public/a/b/",
      "GET /articles/1",
      "HEAD /articles/1",
      "GET /users/7/avatar",
      "GET /caf%c3%a9",
      "GET /docs",
      "GET /docs/a/b"
    ])
  )

  it.live("cover no more than they say", () =>
    all(401, [
      "GET /",
      "GET /LOGIN",
      "GET /login/x",
      "GET /loginx",
      "GET /public",
      "GET /public/",
      "GET /publicity",
      "POST /articles/1",
      "GET /users/avatar",
      "GET /users/1/2/avatar",
      "GET /docsx",
      "GET /health/x",
      "OPTIONS /me",
      "GET /me?/login",
      "GET /%6cogin",
      "POST /grpc.health.v1.Health/Check"
    ])
  )

  it.live("never include a doubtful path", () =>
    all(
      401,
      [
        "/public/../me",
        "/public/./a",
        "/public/a/..",
        "/public//a",
        "//login",
        "/login//",
        "/public/a\\b",
        "/public/a;b",
        "/login;x",
        "/public/a#b",
        "/login#",
        "/public/%zz",
        "/public/%",
        "/public/%c3",
        "/public/a%2fb",
        "/public/a%2Fb",
        "/public/%2e%2e/me",
        "/public/%252e",
        "/public/a%5cb",
        "/public/a%00",
        "http://host/login"
      ].map((path) => `GET ${path}`)
    )
  )

  it.live("fail closed, with a log line, when the handler asks for CurrentClaims", () => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const services = Layer.merge(authLayer(hs256), Layer.succeed(CurrentClaims, someClaims()))
      const { send } = yield* serve(authMiddleware(me), services)
      expect((yield* send("GET /health", bearer(jwt()))).status).toBe(401)
      expect(logs.lines).toEqual([
        expect.stringMatching(/^ERROR .*public path asked for CurrentClaims.*OptionalClaims/)
      ])
    }).pipe(logs.provide)
  })

  it.live("verify a token only when OptionalClaims is asked for, and then once", () =>
    Effect.gen(function* () {
      const who = Effect.map(Effect.andThen(OptionalClaims, OptionalClaims), (claims) =>
        HttpServerResponse.text(Option.getOrUndefined(claims)?.sub ?? "nobody")
      )
      const router = routes({
        "GET /health": HttpServerResponse.empty(),
        "GET /ready": who,
        "GET /me": who
      })
      const { send } = yield* serve(authMiddleware(router), authLayer(hs256))
      const before = metricCount("token_auth_verification_seconds")
      yield* send("GET /health", bearer(jwt()))
      expect((yield* send("GET /ready", bearer(jwt()))).body).toBe("user:1")
      expect(metricCount("token_auth_verification_seconds") - before).toBe(1)
      expect((yield* send("GET /ready", bearer(flipBit(jwt())))).body).toBe("nobody")
      expect((yield* send("GET /ready")).body).toBe("nobody")
      expect((yield* send("GET /me", bearer(jwt()))).body).toBe("user:1")
    })
  )
})

describe("with CORS outside", () => {
  const cors = HttpMiddleware.cors({ allowedOrigins: ["https://app.example"] })
  const counted = (app) =>
    Effect.andThen(
      appendPreResponseHandler((_, response) =>
        Effect.succeed(HttpServerResponse.setHeader(response, "runs", `${response.headers.runs ?? ""}x`))
      ),
      app
    )

  it.live.each([
    ["around the app", HttpServer.serve(counted(cors(authMiddleware(me))))],
    ["as the server's middleware", HttpServer.serve(me, (app) => counted(cors(authMiddleware(app))))]
  ])("a 401 carries its headers, %s", ([, server]) =>
    Effect.gen(function* () {
      const { send } = yield* listen(Layer.provide(server, authLayer(hs256)))
      const origin = { origin: "https://app.example" }
      expect(yield* send("GET /me", origin)).toMatchObject({
        status: 401,
        headers: { "access-control-allow-origin": origin.origin, runs: "x" }
      })
      expect((yield* send("OPTIONS /me", origin)).status).toBe(204)
      expect((yield* send("GET /me", { ...origin, ...bearer(jwt()) })).body).toBe("user:1")
    })
  )
})

describe("inside a handler", () => {
  const ok = Effect.as(HttpServerResponse.text("ok"))
  const router = routes({
    "GET /role": ok(requireRole("admin")),
    "GET /perm": ok(requirePermission("write")),
    "GET /tenant": Effect.flatMap(
      claimsAs(Schema.Struct({ sub: Schema.String, tenant: Schema.Number })),
      HttpServerResponse.json
    ),
    "GET /own": HttpServerResponse.text("mine", { status: 403 })
  })

  it.live("a missing role or permission is 403 with a challenge, and is audited", () =>
    Effect.gen(function* () {
      const events = []
      const audit = AuthAudit.layer((event) => Effect.sync(() => events.push(event.outcome)))
      const { send } = yield* serve(
        authMiddleware(router),
        Layer.merge(authLayer({ ...hs256, realm: 'my "api"' }), audit)
      )
      for (const path of ["/role", "/perm"]) {
        expect(yield* send(`GET ${path}`, bearer(jwt({ roles: ["write"], perms: ["admin"] })))).toMatchObject({
          status: 403,
          json: { _tag: "AccessDenied" },
          headers: { "www-authenticate": 'Bearer realm="my \\"api\\"", error="insufficient_scope"' }
        })
        expect((yield* send(`GET ${path}`, bearer(jwt({ roles: ["admin"], perms: ["write"] })))).status).toBe(200)
      }
      yield* eventually(() => events.length === 6)
      expect(events.slice(0, 3)).toEqual(["accepted", "denied", "accepted"])
    })
  )

  it.live("claimsAs decodes the whole payload, and a mismatch is TokenInvalid", () =>
    Effect.gen(function* () {
      const { send } = yield* serve(authMiddleware(router), authLayer(hs256))
      expect((yield* send("GET /tenant", bearer(jwt({ tenant: 7 })))).json).toEqual({ sub: "user:1", tenant: 7 })
      expect(yield* send("GET /tenant", bearer(jwt({ tenant: "7" })))).toMatchObject({
        status: 401,
        json: invalid("claims")
      })
    })
  )

  it.live("the app's own 403 and 404 stay what they are", () =>
    Effect.gen(function* () {
      const { send } = yield* serve(authMiddleware(router), authLayer(hs256))
      const mine = yield* send("GET /own", bearer(jwt()))
      expect([mine.status, mine.body, mine.headers["www-authenticate"]]).toEqual([403, "mine", undefined])
      expect((yield* send("GET /nowhere", bearer(jwt()))).status).toBe(404)
    }).pipe(captureLogs().provide)
  )
})

it.live("an inner middleware with other keys makes its own decision", () =>
  Effect.gen(function* () {
    const stricter = yield* Layer.build(authLayer({ ...hs256, audience: "admin" }))
    const { send } = yield* serve(authMiddleware(Effect.provide(authMiddleware(me), stricter)), authLayer(hs256))
    expect((yield* send("GET /", bearer(jwt()))).json).toMatchObject(invalid("audience"))
    expect((yield* send("GET /", bearer(jwt({ aud: "admin" })))).status).toBe(200)
  })
)

it.live("a web Request that is handled twice is judged twice, and its public paths are public", () =>
  Effect.gen(function* () {
    const context = yield* Layer.build(authLayer(hs256))
    const handler = toWebHandler(Effect.provide(catchAll().app, context))
    const status = (request) => Effect.promise(async () => (await handler(request)).status)
    const request = new Request("http://app.example/me", { headers: bearer(jwt()) })
    expect(yield* status(request)).toBe(200)
    yield* Context.get(context, Revocation).revokeSubject("user:1")
    expect([yield* status(request), yield* status(new Request("http://app.example/health?a=/b"))]).toEqual([401, 200])
  })
)

it.live("concurrent requests each see their own claims", () =>
  Effect.gen(function* () {
    const { send } = yield* serve(authMiddleware(Effect.delay(me, 5)), authLayer(hs256))
    const subs = Array.from({ length: 50 }, (_, i) => `user:${i}`)
    const responses = yield* Effect.forEach(subs, (sub) => send("GET /", bearer(jwt({ sub }))), {
      concurrency: "unbounded"
    })
    expect(responses.map(({ body }) => body)).toEqual(subs)
  })
)
