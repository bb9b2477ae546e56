import { AuthAudit, AuthenticationLive, AuthorizationLive, authMiddleware, requireRecentLogin } from "effect-token-auth"
import { Authentication, withAccess, withCookieScheme } from "effect-token-auth/api"
import { withClaims } from "effect-token-auth/testing"
import fc from "fast-check"
import { describe, expect } from "vitest"
import { Cause, Effect, Layer, TestClock } from "../effect/core.js"
import { FetchHttpClient, HttpClient, HttpClientRequest, LayerRouter, oddTargets } from "../effect/http.js"
import {
  apiRoutes,
  endpoint,
  HttpApi,
  HttpApiBuilder,
  HttpApiClient,
  HttpApiGroup,
  OpenApi,
  posting,
  serveApi
} from "../effect/httpApi.js"
import { bearer, listen } from "../support/http.js"
import { it } from "../support/it.js"
import { forAll, timeout } from "../support/properties.js"
import { authLayer, hs256, jwt } from "../support/tokens.js"
import { subject } from "../support/transports.js"
import { eventually, outcome } from "../support/world.js"

/** Each endpoint answers with its own name. */
const handlersOf = (api, answer = (name) => Effect.succeed(name)) =>
  Layer.mergeAll(
    ...Object.values(api.groups).map((group) =>
      HttpApiBuilder.group(api, group.identifier, (handlers) =>
        Object.keys(group.endpoints).reduce((all, name) => all.handle(name, () => answer(name)), handlers)
      )
    )
  ).pipe(Layer.provideMerge(Layer.merge(AuthenticationLive, AuthorizationLive(api))))

const start = (api, { answer, middleware, sink = Layer.empty, ...options } = {}) =>
  listen(
    serveApi(api, middleware).pipe(
      Layer.provide(handlersOf(api, answer)),
      Layer.provide(authLayer({ ...hs256, ...options })),
      Layer.provide(sink)
    )
  )

const apiOf = (group) => HttpApi.make("api").add(group)
const as = (claims) => bearer(jwt(claims))
const statuses = ({ send }, line, callers) =>
  Effect.forEach(callers, (caller) => Effect.map(send(line, caller && as(caller)), ({ status }) => status))

const Reports = HttpApiGroup.make("reports")
  .add(endpoint("read"))
  .add(posting("write", "/write").pipe(withAccess({ perms: ["a", "b"] })))
  .pipe(withAccess({ roles: ["editor", "admin"] }))

it.live("any of the roles and all of the permissions, and the group's rule as well as the endpoint's", () =>
  Effect.gen(function* () {
    const server = yield* start(apiOf(Reports))
    expect(
      yield* statuses(server, "GET /read", [
        undefined,
        {},
        { perms: ["admin"] },
        { roles: ["editor"] },
        { roles: ["x", "admin"] }
      ])
    ).toEqual([401, 403, 403, 200, 200])
    const callers = [{ perms: ["a", "b"] }, { roles: ["admin"], perms: ["a"] }, { roles: ["admin", "a", "b"] }]
    expect(yield* statuses(server, "POST /write", callers)).toEqual([403, 403, 403])
  })
)

it.live("a rule is enforced before the body is read, with our challenge, and the client learns no more", () =>
  Effect.gen(function* () {
    const { send, url } = yield* start(apiOf(Reports), { realm: "api" })
    const neverSent = { "content-type": "application/json", "content-length": "100" }
    const { status, json, headers } = yield* send("POST /write", { ...neverSent, ...as({ roles: ["admin"] }) })
    expect([status, json, headers["www-authenticate"]]).toEqual([
      403,
      { _tag: "AccessDenied", message: "The token does not allow this request" },
      'Bearer realm="api", error="insufficient_scope"'
    ])
    const write = (claims) =>
      HttpApiClient.make(apiOf(Reports), {
        baseUrl: url,
        transformClient: HttpClient.mapRequest(HttpClientRequest.bearerToken(jwt(claims)))
      }).pipe(
        Effect.flatMap((client) => outcome(client.reports.write({ payload: { name: "x" } }))),
        Effect.provide(FetchHttpClient.layer)
      )
    expect([yield* write({}), yield* write({ roles: ["admin"], perms: ["b", "a"] })]).toEqual(["AccessDenied", "ok"])
  })
)

describe("wherever Authentication is named", () => {
  const rule = withAccess({ roles: ["admin"] })
  const group = (one) => HttpApiGroup.make("all").add(one)
  const apis = {
    nowhere: apiOf(group(rule(endpoint("me")))),
    "before the rule": apiOf(group(rule(endpoint("me").middleware(Authentication)))),
    "after the rule": apiOf(group(rule(endpoint("me")).middleware(Authentication))),
    "on the group": apiOf(group(rule(endpoint("me"))).middleware(Authentication)),
    "inside a group's rule": apiOf(rule(group(endpoint("me").middleware(Authentication)))),
    "on the API": apiOf(rule(group(endpoint("me")))).middleware(Authentication)
  }

  it.live.each(Object.keys(apis))("%s, the rule holds and the token is checked once, on a public path too", (name) =>
    Effect.gen(function* () {
      const events = []
      const sink = AuthAudit.layer((event) => Effect.sync(() => events.push(event.outcome)))
      const server = yield* start(apis[name], {
        answer: () => subject,
        sink,
        middleware: authMiddleware,
        excludePaths: ["/me"]
      })
      expect((yield* server.send("GET /me", as({ roles: ["admin"] }))).json).toBe("user:1")
      expect(yield* statuses(server, "GET /me", [{}, undefined])).toEqual([403, 401])
      yield* eventually(() => events.includes("missing"))
      expect(events).toEqual(["accepted", "accepted", "denied", "missing"])
    })
  )
})

it.live("an endpoint that joins a group after its rule is never left open", () =>
  Effect.gen(function* () {
    const exit = yield* Effect.exit(
      Effect.flatMap(start(apiOf(Reports.add(endpoint("late")))), (server) => statuses(server, "GET /late", [{}]))
    )
    // Effect 3 gives it the group's middleware. Effect 4 does not, and start-up stops.
    expect(
      exit._tag === "Success" ? exit.value[0] : /reports\.late would miss/.test(Cause.pretty(exit.cause))
    ).toBeOneOf([403, true])
  })
)

it.live("a rule that AuthorizationLive was not given stops start-up", () =>
  Effect.gen(function* () {
    const api = apiOf(HttpApiGroup.make("all").add(withAccess({ roles: ["other"] })(endpoint("me"))))
    const handlers = HttpApiBuilder.group(api, "all", (group) => group.handle("me", () => subject))
    const exit = yield* Effect.exit(
      listen(
        serveApi(api).pipe(
          Layer.provide(handlers),
          Layer.provide(AuthorizationLive(apiOf(Reports))),
          Layer.provide(authLayer(hs256))
        )
      )
    )
    expect(Cause.pretty(exit.cause)).toContain('effect-token-auth/Access/{"roles":["other"]}')
  })
)

it.each([
  { role: ["admin"] },
  { roles: "admin" },
  { roles: [] },
  { roles: undefined },
  { perms: [undefined] },
  { perms: [""] },
  undefined
])("the rule %j is a slip, and throws", (rule) => expect(() => withAccess(rule)).toThrow("withAccess"))

it.live(
  "every spelling that reaches an endpoint meets its rule, under prefixes and with two APIs on one router",
  () =>
    Effect.gen(function* () {
      const needing = (name, role) => withAccess({ roles: [role] })(endpoint(name))
      // The same group and endpoint names in both, with other rules.
      const apis = [
        HttpApi.make("one").add(
          HttpApiGroup.make("all").add(needing("users", "one/users")).add(needing("logs", "one/logs")).prefix("/admin")
        ),
        HttpApi.make("two")
          .add(HttpApiGroup.make("all").add(needing("users", "two/users")).prefix("/admin"))
          .prefix("/v2")
      ]
      const routes = apis.map((api, index) =>
        Layer.provide(
          apiRoutes(api),
          handlersOf(api, (name) => Effect.succeed(`${["one", "two"][index]}/${name}`))
        )
      )
      const { send } = yield* listen(
        Layer.provide(
          LayerRouter.serve(Layer.mergeAll(...routes), { disableLogger: true, disableListenLog: true }),
          authLayer(hs256)
        )
      )

      const roles = ["one/users", "one/logs", "two/users"]
      const [withAll, withNone] = [as({ roles }), as({})]
      const without = Object.fromEntries(
        roles.map((role) => [role, as({ roles: roles.filter((other) => other !== role) })])
      )
      const escaped = (word) => `%${word.charCodeAt(0).toString(16)}${word.slice(1)}`
      const segment = (word) =>
        fc
          .tuple(fc.constantFrom("/", "/", "/", "//"), fc.constantFrom(word, word, word.toUpperCase(), escaped(word)))
          .map((parts) => parts.join(""))
      const targets = fc.oneof(
        { weight: 1, arbitrary: fc.constantFrom(...oddTargets) },
        {
          weight: 9,
          arbitrary: fc
            .constantFrom(["admin", "users"], ["admin", "logs"], ["v2", "admin", "users"])
            .chain((words) =>
              fc.tuple(
                fc.constantFrom("", "", "", "http://host", "/v2/.."),
                ...words.map(segment),
                fc.constantFrom("", "/", "?a=/v2", ";x", "#x")
              )
            )
            .map((parts) => parts.join(""))
        }
      )
      const reached = new Set()
      yield* Effect.promise(() =>
        forAll(targets, 150, (target) =>
          Effect.gen(function* () {
            const { status, json } = yield* send(`GET ${target}`, withAll)
            if (status !== 200) return expect((yield* send(`GET ${target}`, withNone)).status).not.toBe(200)
            reached.add(target)
            expect((yield* send(`GET ${target}`, without[json])).status).toBe(403)
            expect((yield* send(`GET ${target}`, as({ roles: [json] }))).status).toBe(200)
          })
        )
      )
      expect(reached.size).toBeGreaterThan(30)
    }),
  timeout
)

describe("OpenAPI", () => {
  it("shows each rule beside the app's own description and changes", () => {
    const described = posting("write", "/write")
      .annotate(OpenApi.Transform, (operation) => ({ ...operation, summary: "Mine" }))
      .pipe(withAccess({ perms: ["a", "b"] }))
      .annotate(OpenApi.Description, "Writes.")
    const group = HttpApiGroup.make("all")
      .add(described)
      .middleware(Authentication)
      .pipe(withAccess({ roles: ["x", "y"], perms: ["a"] }))
    const { post } = OpenApi.fromApi(apiOf(group)).paths["/write"]
    expect(post).toMatchObject({
      summary: "Mine",
      description:
        "Writes.\n\n**Requires** the permissions `a` and `b`.\n\n**Requires** the role `x` or `y`, and the permission `a`.",
      security: [{ bearer: ["a", "b"] }],
      "x-access": [{ perms: ["a", "b"] }, { roles: ["x", "y"], perms: ["a"] }]
    })
    expect(Object.keys(post.responses)).toEqual(expect.arrayContaining(["401", "403", "503"]))
  })

  it("offers the cookie wherever it offers the bearer scheme", () => {
    const { paths, components } = OpenApi.fromApi(
      withCookieScheme("__Host-token")(apiOf(Reports).add(HttpApiGroup.make("open").add(endpoint("news"))))
    )
    expect(components.securitySchemes).toMatchObject({
      bearer: { type: "http" },
      cookie: { type: "apiKey", in: "cookie", name: "__Host-token" }
    })
    expect([paths["/write"].post.security, paths["/news"].get.security]).toEqual([
      [{ bearer: ["a", "b"] }, { cookie: ["a", "b"] }],
      []
    ])
  })
})

describe("a recent login", () => {
  const Sensitive = apiOf(
    HttpApiGroup.make("account").add(
      endpoint("close").pipe(withAccess({ roles: ["owner"], maxAge: "5 minutes", acr: ["mfa", "key"] }))
    )
  )
  const good = () => ({ roles: ["owner"], acr: "key", auth_time: Math.floor(Date.now() / 1000) })

  it.live("needs the role first, then auth_time and acr", () =>
    Effect.gen(function* () {
      const changes = [
        {},
        { roles: [], auth_time: 1 },
        { auth_time: 1 },
        { acr: "password" },
        { acr: ["mfa"] },
        { acr: undefined }
      ]
      const callers = changes.map((change) => ({ ...good(), ...change }))
      expect(yield* statuses(yield* start(Sensitive), "GET /close", callers)).toEqual([200, 403, 401, 401, 401, 401])
    })
  )

  it.live("is asked for as RFC 9470 has it, and in a field that the typed client decodes", () =>
    Effect.gen(function* () {
      const { send, url } = yield* start(Sensitive, { realm: "api" })
      const stale = as({ ...good(), auth_time: 1 })
      expect((yield* send("GET /close", stale)).headers["www-authenticate"]).toBe(
        'Bearer realm="api", error="insufficient_user_authentication", max_age="300", acr_values="mfa key"'
      )
      const transformClient = HttpClient.mapRequest(HttpClientRequest.setHeaders(stale))
      const client = yield* Effect.provide(
        HttpApiClient.make(Sensitive, { baseUrl: url, transformClient }),
        FetchHttpClient.layer
      )
      const error = yield* Effect.flip(client.account.close())
      expect([error._tag, error.stepUp, error.detail]).toEqual([
        "TokenInvalid",
        { maxAge: 300, acr: ["mfa", "key"] },
        undefined
      ])
      expect((yield* send("GET /close", bearer("x"))).json).not.toHaveProperty("stepUp")
    })
  )

  it("is shown in OpenAPI", () => {
    expect(OpenApi.fromApi(Sensitive).paths["/close"].get).toMatchObject({
      description:
        "**Requires** the role `owner`, and a login in the last 300 seconds, and a login of the class `mfa` or `key`.",
      "x-access": [{ roles: ["owner"], maxAge: 300, acr: ["mfa", "key"] }]
    })
  })

  it.each([
    { maxAge: 300 },
    { maxAge: undefined },
    { maxAge: "soon" },
    { maxAge: Number.POSITIVE_INFINITY },
    { max_age: "1 hour" },
    { acr: [] },
    { acr: undefined },
    { acr: "two words" }
  ])("a slip in the rule throws (%#)", (rule) => expect(() => withAccess(rule)).toThrow(/maxAge|acr/))

  it.effect.each([
    [{ auth_time: 700 }, "ok"],
    [{ auth_time: 1060 }, "ok"],
    [{ auth_time: 699 }, "TokenInvalid:claims"],
    [{ auth_time: 1_000_000 }, "TokenInvalid:claims"],
    [{ auth_time: "1000" }, "TokenInvalid:claims"],
    [{}, "TokenInvalid:claims"]
  ])("requireRecentLogin at second 1000, of a token that is new: %j", ([claims, expected]) =>
    Effect.gen(function* () {
      yield* TestClock.adjust(1_000_000)
      expect(yield* outcome(withClaims({ sub: "a", ...claims })(requireRecentLogin("5 minutes")))).toBe(expected)
    })
  )
})
