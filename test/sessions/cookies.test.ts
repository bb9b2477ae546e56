import { randomUUID } from "node:crypto"
import { authMiddleware, RevocationMemory, RevocationUnavailable, TokenAuth } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { Sessions, sessionResponse, sessionRoutes } from "effect-token-auth/sessions"
import { expect } from "vitest"
import { Context, Effect, Layer, Option } from "../effect/core.js"
import { HttpServerRequest, routes } from "../effect/http.js"
import { bearer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { logIn, me } from "../support/sessionApp.js"
import { at, minute, openSessions, post, sessionLayers, someone } from "../support/sessions.js"
import { secret } from "../support/tokens.js"
import { captureLogs, quietly, startupError } from "../support/world.js"

const sameOrigin = { "sec-fetch-site": "same-origin" }

const jar = ({ cookies }, more = sameOrigin) => ({
  cookie: cookies.map((line) => line.split(";")[0]).join("; "),
  ...more
})

const withRoles = (count) => ({ sub: "user:1", roles: Array.from({ length: count }, () => randomUUID()) })

const serving = (options = {}, token = {}) =>
  Effect.gen(function* () {
    const logs = captureLogs()
    const app = routes({
      "POST /login": logIn,
      "POST /login/large": Effect.flatMap(
        Effect.flatMap(Sessions, ({ start }) => start(withRoles(80))),
        sessionResponse
      ),
      "* /me": me
    }).pipe(authMiddleware, sessionRoutes())
    const layers = sessionLayers(RevocationMemory, options, {
      cookie: "token",
      excludePaths: ["/login", "/login/*"],
      ...token
    })
    const { url, context, send } = yield* serve(app, Layer.provideMerge(layers, logs.layer))
    return {
      logs,
      url,
      send,
      sessions: Context.get(context, Sessions),
      post: (path, ...rest) => Effect.promise(() => post(url + path, ...rest)),
      status: (headers) => Effect.map(send("GET /me", headers), ({ status }) => status)
    }
  })

it.live.each(["chrome-extension://abcdefghijklmnop", "capacitor://localhost", "https://app.example:443/"])(
  "%s can be an allowed origin",
  (written) =>
    Effect.gen(function* () {
      const api = yield* serving({}, { allowedOrigins: [written] })
      const login = yield* api.post("/login")
      const from = (origin) => Effect.map(api.post("/me", undefined, jar(login, { origin })), ({ status }) => status)
      expect(yield* Effect.forEach([written.replace(":443/", ""), "chrome-extension://other", "null"], from)).toEqual([
        200, 403, 403
      ])
    })
)

it.live.each([{}, { cookie: undefined }])(
  "a logout ends the session of a token that is named as in RFC 7009, with %j",
  (token) =>
    Effect.gen(function* () {
      const api = yield* serving({}, token)
      for (const kind of ["refreshToken", "accessToken"]) {
        const tokens = yield* api.sessions.start({ sub: "user:1" })
        const form = { token: tokens[kind], token_type_hint: "access_token" }
        for (const _ of ["first", "again"])
          expect(yield* api.post("/auth/logout", form)).toMatchObject({ status: 204, cookies: [] })
        expect([yield* api.status(bearer(tokens.accessToken)), yield* api.sessions.list("user:1")]).toEqual([401, []])
      }
    })
)

it.live("a logout that can't end the session that it names does not answer 204", () =>
  Effect.gen(function* () {
    const api = yield* serving()
    const { accessToken, refreshToken } = yield* at(Date.now() - 20 * minute)(api.sessions.start({ sub: "user:1" }))
    const attempts = [
      ["", { token: accessToken }],
      ["", { refreshToken }],
      ["", { access_token: accessToken }],
      [`?token=${refreshToken}`]
    ]
    const answers = yield* Effect.forEach(attempts, ([query, form]) =>
      api.post(`/auth/logout${query}`, form, sameOrigin)
    )
    expect(answers.map(({ status }) => status)).toEqual([401, 400, 400, 400])
  })
)

it.live("a body whose token is no text, or comes twice, is taken as if it had none", () =>
  Effect.gen(function* () {
    const api = yield* serving()
    const { refreshToken } = yield* api.sessions.start({ sub: "user:1" })
    const body = JSON.stringify({ refresh_token: refreshToken, token: null })
    expect((yield* Effect.promise(() => fetch(`${api.url}/auth/logout`, { method: "POST", body }))).status).toBe(204)
    expect((yield* api.post("/auth/logout", `refresh_token=${refreshToken}&token=a&token=b`)).status).toBe(204)
  })
)

it.live("a form's own field named token does not keep the cookies from logging out", () =>
  Effect.gen(function* () {
    const api = yield* serving()
    const login = yield* api.post("/login")
    const { status, cookies } = yield* api.post("/auth/logout", { token: "against-csrf" }, jar(login))
    expect([status, cookies.length, yield* api.status(jar(login))]).toEqual([204, 2, 401])
  })
)

it.live("a login whose cookie no browser would keep fails with its size, and leaves no session", () =>
  Effect.gen(function* () {
    const api = yield* serving()
    expect(yield* api.post("/login/large")).toMatchObject({ status: 500, cookies: [] })
    expect(api.logs.matching(/would have 4\d{3} bytes.*fewer claims/)).not.toEqual([])
    expect(yield* api.sessions.list("user:1")).toEqual([])
  })
)

it.live("the limit is the browser's, to the byte, and the body has none", () =>
  Effect.gen(function* () {
    const { sessions } = yield* serving()
    const context = yield* Layer.build(sessionLayers(RevocationMemory, {}, { cookie: "token" }))
    const tokens = yield* sessions.start({ sub: "user:1" })
    const answer = (length, options) =>
      Effect.exit(Effect.provide(sessionResponse({ ...tokens, accessToken: "a".repeat(length) }, options), context))
    const exits = [yield* answer(4091), yield* answer(4092), yield* answer(9000, { cookies: false })]
    expect(exits.map(({ _tag }) => _tag)).toEqual(["Success", "Failure", "Success"])
  })
)

it.live("a refresh whose claims have outgrown the cookie ends the session, and the log says why", () =>
  Effect.gen(function* () {
    const api = yield* serving({ claims: () => Effect.succeed(Option.some(withRoles(80))) })
    const login = yield* api.post("/login")
    expect(yield* api.post("/auth/refresh", undefined, jar(login))).toMatchObject({
      status: 400,
      cookies: [],
      json: { error: "invalid_grant" }
    })
    expect([api.logs.matching(/^ERROR .*would have \d+ bytes/).length, yield* api.status(jar(login))]).toEqual([1, 401])
  })
)

const domainsOf = ({ cookies }) => cookies.map((line) => /^[^=]+/.exec(line) + (/; Domain=[^;]+/.exec(line) ?? ""))

it.live("cookie_domain is for the access cookie alone, wherever it is set or cleared", () =>
  Effect.gen(function* () {
    const api = yield* serving({ cookieDomain: ".Example.com" })
    const login = yield* api.post("/login")
    const next = yield* api.post("/auth/refresh", undefined, jar(login))
    const both = ["token; Domain=example.com", "token-refresh"]
    // The browser still has a cookie from before the setting.
    const healed = yield* api.post("/auth/refresh", undefined, jar({ cookies: [login.cookies[0], ...next.cookies] }))
    expect([domainsOf(healed), healed.cookies[0]]).toEqual([["token", ...both], expect.stringContaining("Max-Age=0")])
    expect([login, next, yield* api.post("/auth/logout", undefined, jar(next))].map(domainsOf)).toEqual([
      both,
      both,
      both
    ])
  })
)

it.live("cookie_secure = false gets a warning, and cookies that plain HTTP keeps", () =>
  Effect.gen(function* () {
    const api = yield* serving({ cookieSecure: false })
    expect((yield* api.post("/login", undefined, { origin: "http://dev.example" })).cookies.join()).not.toContain(
      "Secure"
    )
    expect(api.logs.matching(/^WARN/)).toEqual([expect.stringMatching(/cookie_secure is false/)])
  })
)

const orders = {
  under: (auth, sessions) => Layer.provideMerge(sessions, auth),
  over: (auth, sessions) => Layer.provideMerge(auth, sessions),
  beside: Layer.merge
}

it.live.each([
  ["__Host-token", { cookieDomain: "example.com" }, /cookie_domain .*__Secure-/],
  ["__host-token", { cookieSecure: false }, /cookie_secure = false .*without the prefix/],
  ["__Secure-token", { cookieSecure: false }, /cookie_secure = false/],
  ["token", { cookieDomain: "https://example.com" }, /no scheme/],
  ["token", { cookieDomain: "localhost" }, /ports of one host share/]
])(
  "a scope that no browser would keep stops start-up, however the layers are stacked: %j",
  ([cookie, options, message]) =>
    Effect.forEach(Object.values(orders), (stack) =>
      Effect.map(
        startupError(
          Layer.provide(stack(TokenAuth.layer({ key: secret, cookie }), Sessions.layer(options)), [
            TokenIssuer.layer({ key: secret }),
            RevocationMemory
          ])
        ),
        (error) => expect(error).toMatchObject({ _tag: "AuthConfigError", message: expect.stringMatching(message) })
      )
    ).pipe(quietly)
)

it.live.each([
  [{}, { origin: "http://192.168.1.5:5173" }, /plain HTTP.*cookie_secure = false/],
  [{}, { origin: "https://app.example", "sec-fetch-site": "cross-site" }, /another site/],
  [{ cookieDomain: "example.com" }, { origin: "https://app.example.org", ...sameOrigin }, /not under cookie_domain/],
  [{ cookieDomain: "example.com" }, { origin: "https://app.example.com", ...sameOrigin }],
  [{}, { origin: "http://app.localhost:5173" }]
])("a login whose cookies the browser will drop gets one warning: %j", ([options, headers, cause]) =>
  Effect.gen(function* () {
    const api = yield* serving(options)
    for (const _ of [1, 2]) yield* api.send("POST /login", headers)
    expect(api.logs.matching(/^WARN/)).toEqual(cause ? [expect.stringMatching(cause)] : [])
  })
)

it.live("with cookie set, the 401 says why no cookie may have come", () =>
  Effect.gen(function* () {
    expect((yield* (yield* serving()).send("GET /me")).json.message).toMatch(
      /HTTPS or localhost.*cookie_domain.*credentials/
    )
  })
)

it.live("a login ends the session whose cookies it overwrites, whoever's it was, and no other", () =>
  Effect.gen(function* () {
    const { post, status, sessions } = yield* serving()
    const [first, elsewhere] = [yield* post("/login"), yield* post("/login")]
    yield* post("/login", undefined, jar(first, { "x-native": "1", "x-sub": "user:3" }))
    expect(yield* status(jar(first))).toBe(200)
    const second = yield* post("/login", undefined, jar(first, { "x-sub": "user:2" }))
    expect(yield* Effect.forEach([first, elsewhere, second], (login) => status(jar(login)))).toEqual([401, 200, 200])
    expect(yield* sessions.list("user:1")).toHaveLength(1)
  })
)

const answerTo = (tokens, held) =>
  Effect.provideService(sessionResponse(tokens), HttpServerRequest.HttpServerRequest, {
    headers: { cookie: `token-refresh=${held.refreshToken}` }
  })

it.live("a refresh route of the app's own keeps its session", () =>
  Effect.gen(function* () {
    const s = yield* openSessions(sessionLayers(RevocationMemory, {}, { cookie: "token" }))
    const first = yield* s.start(someone())
    const next = yield* s.refresh(first.refreshToken)
    yield* Effect.provide(answerTo(next, first), s.context)
    expect(yield* s.access(next)).toBe("ok")
  })
)

it.live("a login that can't end the overwritten session gets 503, and leaves no new one", () =>
  Effect.gen(function* () {
    const s = yield* openSessions(sessionLayers(RevocationMemory, {}, { cookie: "token" }))
    const [first, second] = [yield* s.start(someone()), yield* s.start(someone())]
    const failing = { ...s, endReplaced: () => Effect.fail(new RevocationUnavailable()) }
    const { status } = yield* answerTo(second, first).pipe(
      Effect.provideService(Sessions, failing),
      Effect.provide(s.context)
    )
    expect([status, yield* s.access(first), yield* s.access(second)]).toEqual([503, "ok", "TokenRevoked"])
  })
)
