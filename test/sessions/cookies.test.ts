import { randomUUID } from "node:crypto"
import { authMiddleware, RevocationMemory, TokenAuth } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { Sessions, sessionResponse, sessionRoutes } from "effect-token-auth/sessions"
import { expect } from "vitest"
import { Context, Effect, Layer, Option } from "../effect/core.js"
import { routes } from "../effect/http.js"
import { bearer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { logIn, me } from "../support/sessionApp.js"
import { at, minute, post, sessionLayers } from "../support/sessions.js"
import { secret } from "../support/tokens.js"
import { captureLogs, startupError } from "../support/world.js"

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

it.live("a form's own field named token does not keep the cookies from logging out", () =>
  Effect.gen(function* () {
    const api = yield* serving()
    const login = yield* api.post("/login")
    const { status, cookies } = yield* api.post("/auth/logout", { token: "against-csrf" }, jar(login))
    expect([status, cookies.length, yield* api.status(jar(login))]).toEqual([204, 2, 401])
  })
)
