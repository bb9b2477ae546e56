import { authMiddleware, CurrentClaims } from "effect-token-auth"
import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { HttpServerResponse } from "../effect/http.js"
import { bearer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, hs256, jwt } from "../support/tokens.js"

const app = authMiddleware(Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub)))
const withCookies = serve(app, authLayer({ ...hs256, cookie: "session", allowedOrigins: ["https://App.example/"] }))
const token = jwt({ sub: "cookie" })
const cookie = `theme=dark; xsession=other; session=${token}`

it.live("a cookie is ignored unless the setting names it", () =>
  Effect.gen(function* () {
    const { send } = yield* serve(app, authLayer(hs256))
    expect((yield* send("GET /", { cookie })).json._tag).toBe("TokenMissing")
  })
)

it.live("a Bearer header wins, even a bad one, and another scheme does not hide the cookie", () =>
  Effect.gen(function* () {
    const { send } = yield* withCookies
    expect((yield* send("GET /", { cookie })).body).toBe("cookie")
    expect((yield* send("GET /", { cookie: `session="${token}"` })).body).toBe("cookie")
    expect(
      (yield* send("POST /", { cookie, origin: "https://evil.example", ...bearer(jwt({ sub: "header" })) })).body
    ).toBe("header")
    expect((yield* send("GET /", { cookie, ...bearer("junk") })).status).toBe(401)
    expect((yield* send("GET /", { cookie, authorization: "Basic YTpi" })).body).toBe("cookie")
  })
)

it.live("two different cookies of the name are refused", () =>
  Effect.gen(function* () {
    const { send } = yield* withCookies
    expect((yield* send("GET /", { cookie: `session=${jwt({ sub: "planted" })}; ${cookie}` })).json.reason).toBe(
      "malformed"
    )
    expect((yield* send("GET /", { cookie: `${cookie}; session=${token}` })).body).toBe("cookie")
  })
)

it.live.each([
  [200, "POST", { "sec-fetch-site": "same-origin", origin: "https://behind-a-proxy.example" }],
  [200, "POST", { host: "api.example", origin: "https://api.example" }],
  [200, "DELETE", { "sec-fetch-site": "cross-site", origin: "https://app.example" }],
  [200, "GET", { "sec-fetch-site": "cross-site", origin: "https://evil.example" }],
  [403, "POST", { origin: "https://evil.example" }],
  [403, "POST", { origin: "https://app.example.evil.example" }],
  [403, "PUT", { "sec-fetch-site": "same-site", origin: "https://sibling.example" }],
  [403, "POST", { "sec-fetch-site": "cross-site", host: "api.example", origin: "http://api.example" }],
  [403, "PATCH", { origin: "null" }],
  [403, "POST", {}],
  [403, "GET", { upgrade: "websocket", origin: "https://evil.example" }]
])("answers %i to a cookie-borne %s with %j", ([status, method, headers]) =>
  Effect.gen(function* () {
    const { send } = yield* withCookies
    expect((yield* send(`${method} /`, { cookie, ...headers })).status).toBe(status)
  })
)
