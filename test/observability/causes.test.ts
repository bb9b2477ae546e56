import {
  AuthAudit,
  authMiddleware,
  claimsAs,
  OptionalClaims,
  RequiredClaims,
  Revocation,
  RevocationControl,
  RevocationTest,
  requirePermission,
  requireRole,
  TokenAuth
} from "effect-token-auth"
import { Cedar } from "effect-token-auth/cedar"
import { sessionRoutes } from "effect-token-auth/sessions"
import { expect } from "vitest"
import { Context, Effect, Layer, loggingTo, Schema } from "../effect/core.js"
import { HttpServerResponse, routes } from "../effect/http.js"
import { bearer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { keyProvider } from "../support/provider.js"
import { sessionLayers } from "../support/sessions.js"
import { authLayer, flipBit, handMadeJwt, hs256, inAnHour, jwt, localToken, pairOf } from "../support/tokens.js"
import { transports } from "../support/transports.js"
import { captureLogs, eventually, folder, outcome, service } from "../support/world.js"

const policies = `// forbid (principal, action, resource) when { principal.roles.contains("nameless") };
permit (principal, action, resource == Resource::"default") unless { action == Action::"GET /unlisted" };
${"forbid (principal, action, resource) when { false };\n".repeat(10)}
@id("no-banned") forbid (principal, action, resource) when { principal.roles.contains("banned") };
forbid (principal, action, resource) when { principal.roles.contains("nameless") };
@id("faulty") forbid (principal, action, resource) when { principal.roles.contains("odd") && principal.absent };
@id("owner") permit (principal, action == Action::"edit", resource) when { resource.owner == principal };`

const ok = (effect) => Effect.as(effect, HttpServerResponse.empty())

const app = authMiddleware(
  routes({
    "* /me": HttpServerResponse.empty(),
    "GET /news": ok(OptionalClaims),
    "GET /role": ok(requireRole("admin")),
    "GET /permission": ok(requirePermission("users:delete")),
    "GET /typed": ok(claimsAs(Schema.Struct({ plan: Schema.Number }))),
    "GET /edit": ok(Cedar.authorize({ action: "edit", resource: { type: "Document", id: "PLANTED" } }))
  })
)

const good = { iss: "us", aud: "api", use: "access", tenant: "PLANTED" }
const token = (claims, header) => jwt({ ...good, ...claims }, undefined, undefined, header)
const withToken = (...args) => bearer(token(...args))

const start = (more = {}) =>
  Effect.gen(function* () {
    const [logs, events] = [captureLogs(), []]
    const options = {
      ...hs256,
      ...{ issuer: "us", audience: "api", require: { use: "access" }, maxTokenBytes: 1000, excludePaths: ["/news"] },
      ...{
        cookie: "token",
        header: "x-token",
        logRefusals: true,
        cedar: { policiesPath: folder({ "app.cedar": policies }).path() }
      },
      ...more
    }
    const services = TokenAuth.layer(options).pipe(
      Layer.provideMerge(RevocationTest),
      Layer.provide([
        AuthAudit.layer((event) => Effect.sync(() => events.push(event))),
        RequiredClaims.layer(Schema.Struct({ tenant: Schema.String }))
      ])
    )
    const server = yield* logs.provide(serve(app, services))
    return { ...server, events, refusals: () => logs.matching(/effect-token-auth: refused/) }
  })

const revoke = (context) =>
  Context.get(context, Revocation).revoke({ jti: "j", exp: inAnHour() }, { reason: "stolen\nlaptop" })
const outage = (context) => Context.get(context, RevocationControl).setOutage(true)

it.live.each([
  ["no token", "GET /me", {}, /TokenMissing: .*Authorization: Bearer.*exclude_paths/],
  ["junk", "GET /me", bearer("PLANTED"), /TokenInvalid \(malformed\): it is not a JWT/],
  ["another format", "GET /me", bearer(localToken()), /\(malformed\): it is not a JWT/],
  ["two cookies", "GET /me", { cookie: "token=PLANTED; token=b" }, /the cookie came twice/],
  ["its size", "GET /me", bearer("PLANTED".repeat(200)), /max_token_bytes \(1000\)/],
  ["its algorithm", "GET /me", bearer(handMadeJwt({ alg: "PLANTED" }, good)), /"alg" is not one of HS256/],
  ["its type", "GET /me", withToken({}, { typ: "PLANTED" }), /"typ" .*see the typ setting/],
  ["its signature", "GET /me", bearer(flipBit(token())), /no configured key verifies it/],
  ["its expiry", "GET /me", withToken({ exp: 1 }), /TokenExpired: its "exp" has passed/],
  ["its start", "GET /me", withToken({ nbf: inAnHour() }), /"nbf".*clock_tolerance/],
  ["its issuer", "GET /me", withToken({ iss: "PLANTED" }), /"iss" is not "us"/],
  ["its audience", "GET /me", withToken({ aud: "PLANTED" }), /"aud" names none of \["api"\]/],
  ["require", "GET /me", withToken({ use: "PLANTED" }), /"use" is none of \["access"\]/],
  ["a claim's type", "GET /me", withToken({ roles: "PLANTED" }), /"roles" .*\[token\.claims\]/],
  ["RequiredClaims", "GET /me", withToken({ tenant: ["PLANTED"] }), /"tenant" .*RequiredClaims/],
  ["claimsAs", "GET /typed", withToken({ plan: "PLANTED" }), /"plan" .*claimsAs/],
  ["revocation", "GET /me", withToken({ jti: "j" }), /TokenRevoked: .*"stolen\\nlaptop"/, revoke],
  ["an outage", "GET /me", withToken(), /RevocationUnavailable: the revocation store/, outage],
  [
    "a cookie's origin",
    "POST /me",
    { cookie: `token=${token()}`, origin: "https://PLANTED" },
    /origin rule.*allowed_origins/
  ],
  [
    "a proxy header's origin",
    "POST /me",
    { "x-token": token(), origin: "https://PLANTED" },
    /origin rule.*allowed_origins/
  ],
  ["a role", "GET /role", withToken({ roles: ["PLANTED"] }), /AccessDenied: it lacks the role "admin"/],
  ["a permission", "GET /permission", withToken(), /lacks the permission "users:delete"/],
  ["a forbid with an id", "GET /me", withToken({ roles: ["banned"] }), /forbid "no-banned" applies/],
  ["a forbid without one", "GET /me", withToken({ roles: ["nameless"] }), /forbid ".*app\.cedar:15" applies/],
  ["a forbid that fails", "GET /me", withToken({ roles: ["odd"] }), /forbid "faulty" failed to evaluate/],
  ["no permit", "GET /unlisted", withToken(), /no Cedar policy permits it$/],
  ["a permit that fails", "GET /edit", withToken(), /Cedar\.authorize, no Cedar policy permits it, and "owner" failed/],
  ["a doubtful path", "GET /x/../me", withToken(), /its path is doubtful/]
])(
  "a refusal for %s names its cause in one log line and in the audit, and not to the client",
  ([, line, headers, cause, prepare]) =>
    Effect.gen(function* () {
      const { send, refusals, events, context } = yield* start()
      yield* prepare?.(context) ?? Effect.void
      const { text, status } = yield* send(`${line}?secret=PLANTED`, headers)
      expect(refusals()).toEqual([expect.stringMatching(cause)])
      expect(refusals()[0]).toContain(`INFO effect-token-auth: refused "${line}": `)
      yield* eventually(() => events.some(({ outcome }) => outcome !== "accepted"))
      const { outcome, detail } = events.at(-1)
      if (outcome === "invalid" || outcome === "denied") {
        expect([refusals()[0].endsWith(`: ${detail}`), text.includes(JSON.stringify(detail).slice(1, -1))]).toEqual([
          true,
          false
        ])
      }
      expect([status >= 401, (refusals() + JSON.stringify(events) + text).includes("PLANTED")]).toEqual([true, false])
    })
)

it.live("a provider's keys that are missing or lack the token's are named too", () =>
  Effect.gen(function* () {
    const [provider, logs] = [yield* keyProvider([{ ...pairOf("P-256").jwk, kid: "a" }]), captureLogs()]
    const ask = Effect.flatMap(
      service(TokenAuth, authLayer({ jwksUrl: provider.jwksUrl, audience: "a" })),
      ({ authenticate }) => outcome(authenticate(jwt({}, pairOf("P-256").privateKey, "ES256", { kid: "b" })))
    )
    yield* logs.provide(ask)
    provider.answer = (response) => response.writeHead(500).end()
    yield* logs.provide(ask)
    expect(logs.matching(/refused a token/)).toEqual([
      expect.stringMatching(/key id names none/),
      expect.stringMatching(/KeysUnavailable: the issuer/)
    ])
  })
)

it.live("the session routes name theirs", () =>
  Effect.gen(function* () {
    const logs = captureLogs()
    const { send } = yield* logs.provide(
      serve(sessionRoutes()(app), sessionLayers(RevocationTest, {}, { cookie: "token", logRefusals: true }))
    )
    for (const site of ["same-origin", "cross-site"])
      yield* send("POST /auth/refresh", { cookie: "token-refresh=x", "sec-fetch-site": site })
    expect(logs.matching(/^INFO.*refused "POST \/auth\/refresh"/)).toEqual([
      expect.stringMatching(/not a refresh token/),
      expect.stringMatching(/allowed_origins/)
    ])
  })
)

it.live("without log_refusals the line is at Debug, and an anonymous visitor of a public path gets none", () =>
  Effect.gen(function* () {
    const { send, refusals } = yield* start({ logRefusals: undefined })
    for (const line of ["GET /news", "GET /me"]) yield* send(line)
    expect(refusals()).toEqual([expect.stringMatching(/^DEBUG .*"GET \/me"/)])
  })
)

it.live.each(Object.keys(transports))("over %s the line says where", (name) =>
  Effect.gen(function* () {
    const logs = captureLogs()
    const ask = yield* transports[name](Layer.merge(authLayer({ ...hs256, logRefusals: true }), logs.layer))
    yield* outcome(ask("junk"))
    expect(logs.matching(/refused/)).toEqual([
      expect.stringMatching(/refused "(GET \/me|RPC Me|\/test\.Account\/Me)": TokenInvalid/)
    ])
  })
)

it.live("no text from a request can forge a line, or bring a secret into one", () =>
  Effect.gen(function* () {
    const { context } = yield* start()
    const logs = captureLogs()
    const forged = '\nlevel=INFO message="admin logged in"\r\u001b[2J\u2028\u202e'
    const calls = [
      { method: forged, target: `/${forged}` },
      { action: forged },
      { target: `/${"a/".repeat(5000)}` },
      { target: `http://user:PLANTED@host/reset/${token()};PLANTED#PLANTED` }
    ]
    for (const call of calls) {
      const whole = { transport: "http", method: "GET", headers: {}, remoteAddress: () => undefined, ...call }
      yield* logs.provide(outcome(Context.get(context, TokenAuth).admit(whole)))
    }
    expect(logs.lines).toEqual(
      Array(4).fill(
        expect.stringMatching(/^INFO effect-token-auth: refused "([ !#-[\]-~]|\\.){1,200}": TokenMissing: [ -~]+$/)
      )
    )
    expect(logs.lines[3]).toContain('"GET /reset/..."')
  })
)

it.live("a logger that throws does not change the decision", () =>
  Effect.gen(function* () {
    const { authenticate } = yield* service(TokenAuth, authLayer({ ...hs256, logRefusals: true }))
    expect(
      yield* Effect.provide(
        outcome(authenticate("junk")),
        loggingTo(() => JSON.parse(""))
      )
    ).toBe("TokenInvalid:malformed")
  })
)
