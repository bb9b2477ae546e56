import { RequiredClaims, RevocationMemory, RevocationTest, TokenAuth } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { SessionClaims, Sessions } from "effect-token-auth/sessions"
import { TokenAuthTest, TokenAuthTestWith } from "effect-token-auth/testing"
import { describe, expect } from "vitest"
import { Service } from "../../src/compat/runtime.js"
import { Cause, Effect, Layer, Option, Schema, stringWhere } from "../effect/core.js"
import { it } from "../support/it.js"
import { openSessions, sessionLayers } from "../support/sessions.js"
import { authLayer, hs256, jwt } from "../support/tokens.js"
import { transports } from "../support/transports.js"
import { Tenant } from "../support/wiring.js"
import { outcome, service, startupError } from "../support/world.js"

const Directory = Service()("test/Directory")
const directory = Layer.succeed(Directory, { tenants: ["north"], roles: { "user:1": ["admin"] } })

describe("requiredClaims", () => {
  it.live.each(Object.keys(transports))("holds over %s", (name) =>
    Effect.gen(function* () {
      const ask = yield* transports[name](authLayer({ ...hs256, requiredClaims: Tenant }))
      expect([yield* outcome(ask(jwt({ tenant: "a" }))), yield* outcome(ask(jwt()))]).toEqual([
        "ok",
        "TokenInvalid:claims"
      ])
    })
  )

  it.live("has the services of its layer, and holds beside a RequiredClaims layer", () =>
    Effect.gen(function* () {
      const tenant = stringWhere((name) => Effect.map(Directory, ({ tenants }) => tenants.includes(name)))
      const plan = RequiredClaims.layer(Schema.Struct({ plan: Schema.String }))
      const layer = Layer.provide(authLayer({ ...hs256, requiredClaims: Schema.Struct({ tenant }) }), [directory, plan])
      const { authenticate } = yield* service(TokenAuth, layer)
      const detail = (claims) =>
        Effect.match(authenticate(jwt(claims)), { onSuccess: () => "ok", onFailure: (error) => error.detail })
      expect(
        yield* Effect.forEach(
          [{ tenant: "north", plan: "a" }, { tenant: "south", plan: "a" }, { tenant: "north" }],
          detail
        )
      ).toEqual([
        "ok",
        'its "tenant" is missing or does not fit the schema given to requiredClaims',
        expect.stringContaining('"plan"')
      ])
    })
  )

  it.effect("reaches both services of TokenAuthTestWith", () =>
    Effect.gen(function* () {
      const [{ issue }, { authenticate }] = [yield* TokenIssuer, yield* TokenAuth]
      expect(yield* outcome(authenticate(yield* issue({ sub: "a", tenant: "b" })))).toBe("ok")
      expect(Cause.pretty((yield* Effect.exit(issue({ sub: "a" }))).cause)).toContain('"tenant" is missing')
    }).pipe(Effect.provide(Layer.provide(TokenAuthTestWith({ requiredClaims: Tenant }), RevocationTest)))
  )
})

describe("claims", () => {
  const claims = (atLogin, sessionId) =>
    Effect.map(Directory, ({ roles }) =>
      atLogin.sub in roles ? Option.some({ ...atLogin, roles: [...roles[atLogin.sub], sessionId] }) : Option.none()
    )

  it.live("is asked at each refresh, with the services of its layer, whatever SessionClaims says", () =>
    Effect.gen(function* () {
      const s = yield* openSessions(
        Layer.provide(sessionLayers(RevocationMemory, { claims }), [directory, SessionClaims.layer(Effect.succeedSome)])
      )
      const [present, deleted] = [yield* s.start({ sub: "user:1" }), yield* s.start({ sub: "user:2" })]
      expect((yield* s.claimsOf(yield* s.refresh(present.refreshToken))).roles).toEqual(["admin", present.sessionId])
      expect([yield* s.tryRefresh(deleted), yield* s.access(deleted)]).toEqual(["RefreshRefused", "TokenRevoked"])
    })
  )
})

it.live.each([
  ["requiredClaims", "a schema", TokenAuth.layer({ ...hs256, requiredClaims: { tenant: Schema.String } })],
  ["requiredClaims", "a schema", TokenIssuer.layer({ ...hs256, requiredClaims: null })],
  ["claims", "a function", Layer.provide(Sessions.layer({ claims: { roles: "groups" } }), TokenAuthTest)]
])("%s that is of another type stops start-up", ([name, kind, layer]) =>
  Effect.gen(function* () {
    expect((yield* startupError(Layer.provide(layer, RevocationMemory))).message).toContain(
      `The option ${name} must be ${kind}`
    )
  })
)
