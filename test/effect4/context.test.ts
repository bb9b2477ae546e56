// Effect 4 keeps in the context what Effect 3 kept in the fiber or in the process.
import * as ConfigProvider from "effect/ConfigProvider"
import * as Metric from "effect/Metric"
import { authRouterMiddleware, claimsAs, RevocationMemory, TokenAuth, TokenAuthLive } from "effect-token-auth"
import { withClaims } from "effect-token-auth/testing"
import { expect, onTestFinished, vi } from "vitest"
import { DateTime, Effect, Layer, Schema } from "../effect/core.js"
import { HttpServerResponse, LayerRouter } from "../effect/http.js"
import { bearer, listen } from "../support/http.js"
import { it } from "../support/it.js"
import { recordSpans } from "../support/spans.js"
import { authLayer, hs256, jwt, secret } from "../support/tokens.js"
import { service, startupError } from "../support/world.js"

const live = Layer.provide(TokenAuthLive, RevocationMemory)
const key = secret.toString("hex")

it.live.each([
  ["fromEnv", () => ConfigProvider.fromEnv({ env: { TOKEN_KEY: key, TOKEN_AUDIENCE: "" } })],
  ["fromUnknown", () => ConfigProvider.fromUnknown({ TOKEN_KEY: key, TOKEN_AUDIENCE: "" })],
  ["fromDotEnvContents", () => ConfigProvider.fromDotEnvContents(`TOKEN_KEY=${key}\nTOKEN_AUDIENCE=`)]
])("an empty TOKEN_AUDIENCE stops start-up, though %s drops it", ([, provider]) =>
  Effect.map(startupError(Layer.provide(live, ConfigProvider.layer(provider()))), ({ message }) =>
    expect(message).toMatch("TOKEN_AUDIENCE is empty")
  )
)

it.live("so does one in the environment itself, whatever longer names begin with it", () => {
  onTestFinished(vi.unstubAllEnvs)
  for (const [name, value] of Object.entries({ TOKEN_AUDIENCE: "", TOKEN_AUDIENCE_OLD: "a" })) vi.stubEnv(name, value)
  return Effect.map(startupError(live), ({ message }) => expect(message).toMatch("TOKEN_AUDIENCE is empty"))
})

it.live.each([{}, { second: 1 }, { seconds: "1" }])(
  "%j is no duration, though Effect reads it as 0",
  (reloadInterval) =>
    Effect.map(startupError(authLayer({ ...hs256, reloadInterval })), ({ message }) =>
      expect(message).toMatch(/must be a duration/)
    )
)

it.live("metrics go to the registry of the context", () =>
  Effect.gen(function* () {
    const { authenticate } = yield* service(TokenAuth, authLayer({ ...hs256, clockTolerance: { seconds: 1 } }))
    const snapshot = yield* Effect.provideService(
      Effect.andThen(authenticate(jwt()), Metric.snapshot),
      Metric.MetricRegistry,
      new Map()
    )
    expect(snapshot.map(({ id, state }) => [id, state.count]).toSorted()).toEqual([
      ["token_auth_cache_lookups_total", 1],
      ["token_auth_decisions_total", 1],
      ["token_auth_revocation_check_seconds", 1],
      ["token_auth_verification_seconds", 1]
    ])
  })
)

it.live("claimsAs reads a schema's JSON form", () =>
  Effect.gen(function* () {
    const since = "2020-01-01T00:00:00.000Z"
    const found = yield* withClaims({ sub: "a", since })(claimsAs(Schema.Struct({ since: Schema.DateTimeUtc })))
    expect(DateTime.formatIso(found.since)).toBe(since)
  })
)

it.live("a proxy's header stays out of the spans of a server that was not built on TokenAuth", () =>
  Effect.gen(function* () {
    const [{ layer, attributes }, token] = [recordSpans(), jwt()]
    const app = LayerRouter.add("GET", "/", HttpServerResponse.empty()).pipe(
      Layer.provide(authRouterMiddleware.layerGlobal),
      Layer.provide(authLayer({ ...hs256, header: "x-assertion" }))
    )
    const { send } = yield* listen(
      Layer.provide(LayerRouter.serve(app, { disableLogger: true, disableListenLog: true }), layer)
    )
    expect((yield* send("GET /", { "x-assertion": token, ...bearer("unused") })).status).toBe(204)
    expect(attributes()).toContain("x-assertion")
    expect(attributes()).not.toContain(token)
  })
)
