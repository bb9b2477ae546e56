import { KeyLoader, PathMatcher, RequiredClaims, RevocationMemory, TokenAuth, TokenVerifier } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { expect } from "vitest"
import { nonEmptyStringWhere } from "../../src/compat/schema.js"
import { Cause, Effect, Layer, Schema } from "../effect/core.js"
import { it } from "../support/it.js"
import { authLayer, hs256, jwt } from "../support/tokens.js"
import { transports } from "../support/transports.js"
import { outcome, service } from "../support/world.js"

const required = RequiredClaims.layer(
  Schema.Struct({ tenant: Schema.String, org: Schema.optional(Schema.Struct({ id: Schema.Number })) })
)

const verifier = Layer.provide(TokenVerifier.layer(hs256), KeyLoader.layer({ key: hs256.key }))
const around = (one) =>
  Layer.provide(TokenAuth.layerFromServicesWith({}), [one, PathMatcher.layer({}), RevocationMemory])

const placings = {
  "under TokenAuth": Layer.provide(authLayer(hs256), required),
  "beside TokenAuth": Layer.merge(authLayer(hs256), required),
  "under TokenAuth from services": Layer.provide(around(verifier), required),
  "under the verifier alone": around(Layer.provide(verifier, required))
}

it.live.each(Object.keys(placings))("provided %s, it refuses at the door and names the claim", (name) =>
  Effect.gen(function* () {
    const { authenticate } = yield* TokenAuth
    expect(yield* outcome(authenticate(jwt({ tenant: "north", other: 1 })))).toBe("ok")
    for (const [claims, field] of [
      [{}, "tenant"],
      [{ tenant: 7 }, "tenant"],
      [{ tenant: "a", org: { id: "PLANTED" } }, "org.id"]
    ]) {
      const token = jwt(claims)
      for (const error of [yield* Effect.flip(authenticate(token)), yield* Effect.flip(authenticate(token))]) {
        expect([error.reason, error.detail]).toEqual([
          "claims",
          `its "${field}" is missing or does not fit the schema given to RequiredClaims`
        ])
      }
    }
  }).pipe(Effect.provide(placings[name]))
)

it.live.each(Object.keys(transports))("it holds over %s", (name) =>
  Effect.gen(function* () {
    const ask = yield* transports[name](placings["beside TokenAuth"])
    expect([yield* outcome(ask(jwt({ tenant: "north" }))), yield* outcome(ask(jwt()))]).toEqual([
      "ok",
      "TokenInvalid:claims"
    ])
  })
)

it.live("a cached token is checked once, whether it fits or not", () =>
  Effect.gen(function* () {
    const seen = []
    const counting = RequiredClaims.layer(
      Schema.Struct({ tenant: nonEmptyStringWhere((tenant) => seen.push(tenant) && tenant === "north") })
    )
    const { authenticate } = yield* service(TokenAuth, Layer.provide(authLayer(hs256), counting))
    const tokens = [jwt({ tenant: "north" }), jwt({ tenant: "south" })]
    const both = Effect.forEach(tokens, (token) => outcome(authenticate(token)))
    expect(yield* both).toEqual(["ok", "TokenInvalid:claims"])
    const checks = seen.length
    expect([yield* both, yield* both, seen.length]).toEqual([
      ["ok", "TokenInvalid:claims"],
      ["ok", "TokenInvalid:claims"],
      checks
    ])
  })
)

it.live.each(["provide", "merge"])("TokenIssuer makes no token that does not fit, with Layer.%s", (place) =>
  Effect.gen(function* () {
    const { issue } = yield* TokenIssuer
    expect(yield* issue({ sub: "user:1", tenant: "north" })).toMatch(/^ey/)
    expect(Cause.pretty((yield* Effect.exit(issue({ sub: "user:1" }))).cause)).toContain('its "tenant" is missing')
  }).pipe(Effect.provide(Layer[place](TokenIssuer.layer(hs256), required)))
)
