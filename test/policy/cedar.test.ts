import { authMiddleware, RevocationMemory, TokenAuthLive } from "effect-token-auth"
import { Cedar, principalOf } from "effect-token-auth/cedar"
import { withClaims } from "effect-token-auth/testing"
import { describe, expect } from "vitest"
import { Effect, Layer, TestClock } from "../effect/core.js"
import { HttpServerResponse, oddTargets, routes, xForwardedHeaders } from "../effect/http.js"
import { bearer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, authWith, hs256, jwt, localToken, secret } from "../support/tokens.js"
import { captureLogs, eventually, folder, metricCount, outcome, startupError, withSettings } from "../support/world.js"

const permitAll = "permit (principal, action, resource);\n"
const only = (effect, action, condition = "true") =>
  `${effect} (principal, action == Action::"${action}", resource) when { ${condition} };\n`

const optionsFor = (policies, cedar) => ({
  ...hs256,
  cedar: { policiesPath: folder({ "a.cedar": policies }).path("a.cedar"), ...cedar }
})

const admits = (auth, line, claims, headers, address = "127.0.0.1") => {
  const [method, target] = line.split(" ")
  return Effect.isSuccess(
    auth.admit({
      transport: "http",
      method,
      target,
      headers: { ...bearer(jwt(claims)), ...headers },
      remoteAddress: () => address
    })
  )
}

const handled = Effect.succeed(HttpServerResponse.text("handled"))

describe("a forbid on GET /admin/users, under a broad permit", () => {
  const flat = routes({
    "GET /admin/users": handled,
    "GET /other": handled
  })
  const services = () => authLayer(optionsFor(permitAll + only("forbid", "GET /admin/users")))
  const spellings = [
    "/admin/users",
    "/ADMIN/users",
    "//admin//users/",
    "/%61dmin/users",
    "/admin/users;x",
    "/admin/users#x",
    "/admin/users?x",
    "http://host/admin/users",
    ...oddTargets
  ]

  it.live.each([...spellings.map((path) => `GET ${path}`), "HEAD /admin/users"])(
    "stops %s, which the router would serve",
    (line) =>
      Effect.gen(function* () {
        expect((yield* (yield* serve(flat, Layer.empty)).send(line)).status).toBe(200)
        const { send } = yield* serve(authMiddleware(flat), services())
        expect((yield* send(line, bearer(jwt()))).status).toBe(403)
        expect((yield* send("GET /other", bearer(jwt()))).status).toBe(200)
      })
  )
})

it.live.each([
  [
    "a template with {id}",
    only("permit", "GET /documents/{doc_id}"),
    { "GET /documents/readme": true, "HEAD /documents/1": true, "PUT /documents/1": false, "GET /documents/1/2": false }
  ],
  [
    "a template with :id",
    only("permit", "GET /documents/:id"),
    { "GET /documents/a%2Fb": true, "GET /documents": false }
  ],
  [
    "a static segment beats a parameter",
    only("permit", "GET /documents/{id}") + only("permit", "GET /documents/secret", "false"),
    { "GET /documents/1": true, "GET /documents/secret": false, "GET /documents/SECRET": false }
  ],
  [
    "a forbid under another spelling of the route",
    only("permit", "GET /d/{id}") + only("forbid", "GET /d/:name"),
    { "GET /d/1": false }
  ],
  [
    "a forbid on HEAD alone",
    only("permit", "GET /a") + only("forbid", "HEAD /a"),
    { "GET /a": true, "HEAD /a": false }
  ],
  [
    "a forbid on GET beside a permit on HEAD",
    only("permit", "HEAD /a") + only("forbid", "GET /a"),
    { "HEAD /a": false }
  ],
  [
    "an action named in a condition",
    `${permitAll}forbid (principal, action, resource) when { action == Action::"GET /a/{name}" };`,
    { "GET /A/x": false, "GET /b/x": true }
  ],
  [
    "an unreadable path",
    permitAll,
    { "GET /": true, "GET /a/../b": false, "GET /a/%2e%2e/b": false, "GET /a\\b": false, "GET /%zz": false }
  ],
  [
    "a forbid that fails to evaluate",
    permitAll + only("forbid", "GET /a", "principal.absent == 1"),
    { "GET /a": false, "GET /b": true }
  ],
  [
    "a permit that fails to evaluate",
    only("permit", "GET /a", "principal.absent == 1") +
      only("permit", "GET /b", "principal.absent == 1") +
      only("permit", "GET /b"),
    { "GET /a": false, "GET /b": true }
  ]
])("%s", ([, policies, expected]) =>
  Effect.gen(function* () {
    const auth = yield* authWith(optionsFor(policies))
    for (const [line, allowed] of Object.entries(expected)) expect(yield* admits(auth, line), line).toBe(allowed)
  })
)

it.effect.each([
  ['principal == User::"user:1" && resource == Resource::"default"', {}],
  ['principal == Client::"client:abc"', { sub: "client:abc" }],
  ['principal == Principal::"x" && principal.sub == "x" && principal.email == "" && principal.iss == ""', { sub: "x" }],
  [
    'principal.roles.contains("r") && principal.permissions == ["p"] && principal.perms == ["p"] && principal.iss == "i"',
    { roles: ["r", "\ud800"], perms: ["p"], iss: "i" }
  ],
  [
    'context.roles == ["r"] && context.permissions == ["p"] && context.email == "e" && context.username == "u"',
    { roles: ["r"], perms: ["p"], email: "e", username: "u" }
  ],
  ['context.timestamp == { unix: 104400, hour: 5, dayOfWeek: "Fri" }', {}],
  ['context.ip == "127.0.0.1" && context.requestId == "r1" && context.userAgent == "ua" && !(context has email)', {}]
])("a policy sees that %s", ([condition, claims]) =>
  Effect.gen(function* () {
    yield* TestClock.setTime(104_400_000)
    const auth = yield* authWith(optionsFor(only("permit", "GET /a", condition)))
    expect(
      yield* admits(auth, "GET /a", claims, { "x-request-id": "r1", "user-agent": "ua" }, "::ffff:127.0.0.1")
    ).toBe(true)
  })
)

it.live("a sub that holds quotes and policy syntax is just a name", () =>
  Effect.gen(function* () {
    const sub = 'user:x", action, resource); permit (principal == User::"user:admin'
    const auth = yield* authWith(
      optionsFor(
        `permit (principal == User::"user:admin", action, resource);${only("permit", "GET /own", `principal.sub == ${JSON.stringify(sub)}`)}`
      )
    )
    expect([yield* admits(auth, "GET /a", { sub }), yield* admits(auth, "GET /own", { sub })]).toEqual([false, true])
  })
)

describe("an ip rule", () => {
  const office = only("permit", "GET /", 'ip(context.ip).isInRange(ip("10.1.0.0/16"))')

  it.live("is not satisfied by a forged header, even behind xForwardedHeaders", () =>
    Effect.gen(function* () {
      const app = xForwardedHeaders(authMiddleware(handled))
      const forged = { ...bearer(jwt()), "x-forwarded-for": "10.1.0.1", "x-real-ip": "10.1.0.1" }
      expect((yield* (yield* serve(app, authLayer(optionsFor(office)))).send("GET /", forged)).status).toBe(403)
      expect(
        (yield* (yield* serve(app, authLayer(optionsFor(office, { trustedProxies: ["127.0.0.0/8"] })))).send(
          "GET /",
          forged
        )).status
      ).toBe(200)
    })
  )

  it.live.each([
    ["10.1.0.1, 192.0.2.1", false],
    ["192.0.2.1, 10.1.0.1", true],
    ["10.1.0.1:4000, 172.16.0.9", true],
    ["10.1.0.1, junk", false]
  ])("reads %j from the right, through trusted proxies only", ([chain, allowed]) =>
    Effect.gen(function* () {
      const auth = yield* authWith(optionsFor(office, { trustedProxies: ["127.0.0.1", "172.16.0.0/12"] }))
      expect(yield* admits(auth, "GET /", {}, { "x-forwarded-for": chain })).toBe(allowed)
    })
  )
})

it.live("the settings alone switch it on, in acton-service's words, and public paths stay public", () =>
  Effect.gen(function* () {
    const toml = (enabled) =>
      `[token]\nkey_path = "k"\n[cedar]\nenabled = ${enabled}\npolicy_path = "p"\nhot_reload = false\ncache_enabled = true\ncache_ttl_secs = 300\nfail_open = false`
    const files = {
      k: secret,
      "p/a.cedar": permitAll,
      "p/sub/b.cedar": only("forbid", "GET /a"),
      "p/..data/c.cedar": "junk",
      "p/notes.txt": "junk"
    }
    for (const [enabled, status] of [
      [true, 403],
      [false, 200]
    ]) {
      const { send } = yield* withSettings(
        toml(enabled),
        files
      )(serve(authMiddleware(handled), Layer.provide(TokenAuthLive, RevocationMemory)))
      expect(
        yield* Effect.forEach(["/a", "/b", "/health"], (path) =>
          Effect.map(send(`GET ${path}`, bearer(localToken())), (found) => found.status)
        )
      ).toEqual([status, 200, 200])
    }
  })
)

const schema = `entity User { roles: Set<String> }; entity Resource;
action read; action "GET /a/{id}" in [read] appliesTo { principal: User, resource: Resource };`

it.live.each([
  [
    "a syntax error",
    `// é€😀é€😀é€😀\n${permitAll}permit (principal, action resource);\n\n\n`,
    undefined,
    { line: 3, message: /a\.cedar, line 3/ }
  ],
  [
    "a policy against the schema",
    `\n${only("permit", "GET /a/{id}", "principal.rolez.isEmpty()")}`,
    schema,
    { line: 2, message: /a\.cedar, line 2.*rolez/ }
  ],
  ["a broken schema", permitAll, "entity User;\nentity {", { line: 2, message: /schema, line 2/ }],
  ["no policy", "// nothing\n", undefined, { message: /no policy/ }],
  ["a template", "forbid (principal == ?principal, action, resource);", undefined, { message: /template/ }]
])("%s stops start-up", ([, policies, schemaText, { line, message }]) =>
  Effect.gen(function* () {
    const error = yield* startupError(
      authLayer(optionsFor(policies, { schemaPath: schemaText && folder({ schema: schemaText }).path("schema") }))
    )
    expect([error._tag, error.line, error.message]).toEqual(["AuthConfigError", line, expect.stringMatching(message)])
  })
)

it.live("a schema's action groups apply", () =>
  Effect.gen(function* () {
    const auth = yield* authWith(
      optionsFor(`${permitAll}forbid (principal, action in Action::"read", resource);`, {
        schemaPath: folder({ schema }).path("schema")
      })
    )
    expect([yield* admits(auth, "GET /a/x"), yield* admits(auth, "GET /b")]).toEqual([false, true])
  })
)

it.effect("changed policies are reloaded, and broken ones leave the last good set", () => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const { path, write } = folder({ "a.cedar": permitAll })
    const auth = yield* authWith({ ...hs256, cedar: { policiesPath: path() } })
    const count = (result) => metricCount("token_auth_reloads_total", { what: "policies", result })
    const before = { changed: count("changed"), failed: count("failed") }
    const reloads = (result) => count(result) - before[result]
    const tickUntil = (condition) => eventually(Effect.map(TestClock.adjust("30 seconds"), condition))

    write("b.cedar", only("forbid", "GET /a"))
    yield* tickUntil(() => reloads("changed") === 1)
    write("b.cedar", "forbid (principal,")
    yield* tickUntil(() => reloads("failed") >= 3)
    expect([yield* admits(auth, "GET /a"), yield* admits(auth, "GET /b")]).toEqual([false, true])
    expect(logs.matching(/^WARN/)).toEqual([expect.stringMatching(/last good policies.*b\.cedar, line 1/)])
  }).pipe(logs.provide)
})

describe("Cedar.authorize", () => {
  const resource = { type: "Document", id: "1" }
  const entities = [{ uid: resource, attrs: { owner: { __entity: principalOf({ sub: "user:1" }) } } }]
  const policies =
    only("permit", "edit", "resource.owner == principal") +
    only("permit", "share", 'principal in Team::"a" && context.urgent') +
    only("permit", "purge", 'context.roles.contains("admin") || principal.roles.contains("admin")')
  const decide = (sub, request, options = optionsFor(policies)) =>
    outcome(Cedar.authorize({ resource, entities, ...request })).pipe(
      withClaims({ sub }),
      Effect.provide(authLayer(options))
    )

  it.live("decides on a real resource, with the handler's entities and context", () =>
    Effect.gen(function* () {
      expect([yield* decide("user:1", { action: "edit" }), yield* decide("user:2", { action: "edit" })]).toEqual([
        "ok",
        "AccessDenied"
      ])
      const member = {
        uid: principalOf({ sub: "user:1" }),
        parents: [{ type: "Team", id: "a" }],
        attrs: { roles: ["admin"] }
      }
      expect(yield* decide("user:1", { action: "share", entities: [member], context: { urgent: true } })).toBe("ok")
      expect(yield* decide("user:1", { action: "purge", entities: [member], context: { roles: ["admin"] } })).toBe(
        "AccessDenied"
      )
    })
  )

  it.live("denies, and logs why, when Cedar is off or can't read the request", () => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      expect(yield* decide("user:1", { action: "edit" }, hs256)).toBe("AccessDenied")
      expect(yield* decide("user:1", { action: "edit", context: { fraction: 0.5 } })).toBe("AccessDenied")
      expect(logs.lines).toEqual([expect.stringMatching(/not enabled/), expect.stringMatching(/can't read/)])
    }).pipe(logs.provide)
  })
})
