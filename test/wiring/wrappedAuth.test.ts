import { authMiddleware, refusalOf, TokenAuth, TokenMissing, transportSettingsOf } from "effect-token-auth"
import { expect } from "vitest"
import { membersFor } from "../../src/model/TransportSettings.js"
import { Effect, Layer } from "../effect/core.js"
import { HttpServerResponse } from "../effect/http.js"
import { serve } from "../support/http.js"
import { it } from "../support/it.js"
import { authWith, hs256 } from "../support/tokens.js"

const resourceAt = (path) => ({ url: `https://api.example${path}`, path, document: { path } })
const changes = { realm: "wrapped", metadata: resourceAt("/about") }

it.live.each([
  ["spreads it", (auth) => ({ ...auth, ...changes })],
  ["keeps only its named members", (auth) => ({ ...Object.fromEntries(Object.entries(auth)), ...changes })]
])("a wrapper around TokenAuth that %s is obeyed", ([, wrap]) =>
  Effect.gen(function* () {
    const auth = wrap(yield* authWith({ ...hs256, realm: "inner" }))
    const app = authMiddleware(Effect.succeed(HttpServerResponse.empty()))
    const { send } = yield* serve(app, Layer.succeed(TokenAuth, auth))
    const challenge = 'Bearer realm="wrapped", resource_metadata="https://api.example/about"'
    expect([
      (yield* send("GET /")).headers["www-authenticate"],
      refusalOf(new TokenMissing(), auth).headers["www-authenticate"],
      (yield* send("GET /about")).json,
      transportSettingsOf(auth).realm
    ]).toEqual([challenge, challenge, { path: "/about" }, "wrapped"])
  })
)

it.live.each([
  [{}, "off", "off", false],
  [{ allowUnproven: true }, "unproven", "off", true],
  [{ dpop: "allowed", publicUrl: "https://api.example" }, "allowed", "allowed", true]
])("the members say what transportSettingsOf says, for %j", ([options, mode, dpop, takesDpop]) =>
  Effect.map(authWith({ ...hs256, realm: "r", header: "x-token", cookie: "c", ...options }), (auth) => {
    const common = { realm: "r", header: "x-token", cookie: { name: "c", allowedOrigins: [] } }
    expect(auth).toMatchObject({ ...common, dpop, takesDpop })
    expect(transportSettingsOf(auth)).toEqual({ ...common, dpop: mode })
  })
)

it("a setting that has no member reaches the transports through a wrapper", () => {
  const members = membersFor({ realm: "inner", dpop: "off", later: true })
  expect(transportSettingsOf({ ...members, realm: "wrapped" })).toEqual({ realm: "wrapped", dpop: "off", later: true })
})
