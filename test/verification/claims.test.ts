import { createHash } from "node:crypto"
import { Claims, Revocation, TokenAuth } from "effect-token-auth"
import { describe, expect } from "vitest"
import { jsonDecoder } from "../../src/compat/schema.js"
import { DateTime, Effect, Equal, Hash, Layer, Schema, TestClock } from "../effect/core.js"
import { it } from "../support/it.js"
import {
  authWith,
  claimsFrom,
  hs256,
  jwt,
  localToken,
  pairOf,
  publicToken,
  secret,
  verdict
} from "../support/tokens.js"
import { outcome, service } from "../support/world.js"

const formats = [
  ["JWT", hs256, jwt],
  ["v4.local", { key: secret }, localToken],
  ["v4.public", { purpose: "public", key: pairOf("Ed25519").publicPem }, publicToken]
]

describe.each(formats)("%s claims", (_, options, token) => {
  it.live("have their fields, and the rest in custom", () =>
    Effect.gen(function* () {
      const sent = {
        sub: "user:123",
        jti: "j",
        iss: "i",
        aud: ["a", "b"],
        roles: ["admin"],
        perms: ["read"],
        username: "u",
        email: "e"
      }
      const claims = yield* claimsFrom({ ...options, audience: ["b", "c"] }, token({ ...sent, org: { id: 1 } }))
      expect(claims).toMatchObject({ ...sent, tokenId: "j", userId: "123", clientId: undefined })
      expect(claims.custom).toEqual({ org: { id: 1 } })
      expect([
        claims.hasRole("admin"),
        claims.hasRole("read"),
        claims.hasPermission("read"),
        claims.hasPermission("admin")
      ]).toEqual([true, false, true, false])
    })
  )

  it.live("read null as absent, and acton-service's lists in strings", () =>
    Effect.gen(function* () {
      const claims = yield* claimsFrom(
        options,
        token({
          sub: "client:abc",
          jti: null,
          iss: null,
          aud: null,
          iat: null,
          email: null,
          roles: '["admin"]',
          perms: null
        })
      )
      expect(claims).toMatchObject({
        clientId: "abc",
        jti: undefined,
        iss: undefined,
        iat: undefined,
        email: undefined,
        aud: [],
        roles: ["admin"],
        perms: []
      })
    })
  )

  it.live.each([
    { sub: "" },
    { sub: 5.5 },
    { sub: "\ud800" },
    { jti: true },
    { jti: "a\udc00" },
    { roles: "admin" },
    { roles: [1] },
    { roles: '["a"' },
    { perms: {} },
    { aud: [1] },
    { email: 5 },
    { iss: 5 },
    { exp: true },
    { nbf: "soon" }
  ])("refuse %j", (claims) =>
    Effect.map(verdict(options, token(claims)), (found) => expect(found).toBe("TokenInvalid:claims"))
  )
})

it.live("shared claims are deeply frozen, and still work with Effect", () =>
  Effect.gen(function* () {
    const claims = yield* claimsFrom(
      { ...hs256, claims: { perms: "scope" } },
      jwt({ roles: '["a"]', scope: "a b", aud: "x", org: { teams: ["t"] } })
    )
    for (const shared of [
      claims.roles,
      claims.perms,
      claims.aud,
      claims.custom,
      claims.custom.org,
      claims.custom.org.teams
    ])
      expect(Object.isFrozen(shared)).toBe(true)
    expect([Hash.hash(claims), DateTime.toPartsUtc(claims.exp).year]).toEqual([expect.any(Number), expect.any(Number)])
    const back = yield* jsonDecoder(Claims)(JSON.parse(JSON.stringify(Schema.encodeSync(Claims)(claims))))
    expect([Equal.equals(back.exp, claims.exp), back.custom, back.hasRole("a")]).toEqual([true, claims.custom, true])
  })
)

it.live("__proto__ and constructor are plain data", () =>
  Effect.gen(function* () {
    const payload = '{"sub":"a","exp":9999999999,"__proto__":{"roles":["admin"],"admin":true},"constructor":"c"}'
    const claims = yield* claimsFrom({ ...hs256, claims: { username: "toString", email: "constructor" } }, jwt(payload))
    expect(Object.entries(claims.custom)).toEqual([
      ["__proto__", { roles: ["admin"], admin: true }],
      ["constructor", "c"]
    ])
    expect([claims.roles, claims.custom.admin, claims.username, claims.email, {}.admin]).toEqual([
      [],
      undefined,
      undefined,
      "c",
      undefined
    ])
  })
)

it.live("without a jti, the token id is the SHA-256 of the payload, whatever the token's text", () =>
  Effect.gen(function* () {
    const payload = '{ "sub": "a", "exp": 9999999999, "jti": "" }'
    for (const header of [{}, { kid: "another spelling" }]) {
      expect((yield* claimsFrom(hs256, jwt(payload, secret, "HS256", header))).tokenId).toBe(
        createHash("sha256").update(payload).digest("hex")
      )
    }
  })
)

describe("time", () => {
  it.effect.each([
    ["2030-01-01T00:00:00Z", "2030-01-01T00:00:00.000Z"],
    ["2030-01-01T05:30:00+05:30", "2030-01-01T00:00:00.000Z"],
    ["2029-12-31t16:00:00.123999999-08:00", "2030-01-01T00:00:00.123Z"],
    ["2032-02-29T00:00:00.5z", "2032-02-29T00:00:00.500Z"]
  ])("reads the PASETO time %s", ([exp, expected]) =>
    Effect.map(claimsFrom({ key: secret }, localToken({ exp })), (claims) =>
      expect(DateTime.formatIso(claims.exp)).toBe(expected)
    )
  )

  it.effect.each([
    "2030-02-30T00:00:00Z",
    "2030-13-01T00:00:00Z",
    "2030-01-01",
    "2030-01-01T00:00:00",
    "2030-01-01T24:00:00Z",
    "2030-01-01T00:00:00.1234567890Z",
    9999999999
  ])("refuses the PASETO time %s", (exp) =>
    Effect.map(verdict({ key: secret }, localToken({ exp })), (found) => expect(found).toBe("TokenInvalid:claims"))
  )

  it.effect.each(['"9999999999"', "1e999", "1e13"])("refuses the JWT time %s", (exp) =>
    Effect.map(verdict(hs256, jwt(`{"sub":"a","exp":${exp}}`)), (found) => expect(found).toBe("TokenInvalid:claims"))
  )

  it.effect.each([0, 100])("exp is exact, with a cache of %i", (cacheSize) =>
    Effect.gen(function* () {
      const auth = yield* authWith({ ...hs256, cacheSize })
      const token = jwt({ exp: 10.5 })
      yield* TestClock.adjust(10_499)
      expect(yield* outcome(auth.authenticate(token))).toBe("ok")
      yield* TestClock.adjust(1)
      expect(yield* outcome(auth.authenticate(token))).toBe("TokenExpired")
    })
  )

  it.effect.each(["nbf", "iat"])("the tolerance forgives an early %s, and no more", (name) =>
    Effect.gen(function* () {
      expect(yield* verdict(hs256, jwt({ [name]: 60 }))).toBe("ok")
      expect(yield* verdict(hs256, jwt({ [name]: 60.001 }))).toBe("TokenInvalid:not-yet-valid")
      expect(yield* verdict({ ...hs256, clockTolerance: 0 }, jwt({ [name]: 1 }))).toBe("TokenInvalid:not-yet-valid")
    })
  )

  it.effect("a token that expires while the store is asked is refused", () =>
    Effect.gen(function* () {
      const slowStore = Layer.succeed(Revocation, { check: () => TestClock.adjust(10_000) })
      const auth = yield* service(TokenAuth, Layer.provide(TokenAuth.layer(hs256), slowStore))
      expect(yield* outcome(auth.authenticate(jwt({ exp: 10 })))).toBe("TokenExpired")
    })
  )
})

it.live("the order is size, signature, time, issuer, audience, schema", () =>
  Effect.gen(function* () {
    const options = { ...hs256, issuer: "i", audience: "a", maxTokenBytes: 500 }
    const tokens = [
      jwt({ exp: 1, filler: "x".repeat(500) }, "another key"),
      jwt({ exp: 1, roles: 5 }, "another key"),
      jwt({ exp: 1, roles: 5 }),
      jwt({ roles: 5 }),
      jwt({ iss: "i", roles: 5 }),
      jwt({ iss: "i", aud: "a", roles: 5 })
    ]
    expect(yield* Effect.forEach(tokens, (token) => verdict(options, token))).toEqual([
      "TokenInvalid:too-large",
      "TokenInvalid:signature",
      "TokenExpired",
      "TokenInvalid:issuer",
      "TokenInvalid:audience",
      "TokenInvalid:claims"
    ])
  })
)

describe("mapped claims", () => {
  it.live.each([
    [{ roles: "a.b" }, { a: { b: ["x"] }, roles: ["ignored"] }, { roles: ["x"], custom: { roles: ["ignored"] } }],
    [{ roles: "a.b" }, { "a.b": ["literal"], a: { b: ["nested"] } }, { roles: ["literal"] }],
    [{ roles: "access.my.app.roles" }, { access: { "my.app": { roles: ["x"] } } }, { roles: ["x"] }],
    [{ roles: ["a", "b", "absent"] }, { a: ["x", "y"], b: ["y", "z"] }, { roles: ["x", "y", "z"] }],
    [{ roles: "role" }, { role: "not admin" }, { roles: ["not admin"] }],
    [
      { roles: "scope", perms: "scp" },
      { scope: "a  b", scp: "c d" },
      { roles: ["a", "b"], perms: ["c", "d"] }
    ],
    [{ roles: "project" }, { project: { admin: { org: "x" }, off: false } }, { roles: ["admin"] }],
    [
      { sub: ["oid", "sub"], username: ["nick", "name"] },
      { oid: "o", nick: null, name: "n" },
      { sub: "o", username: "n" }
    ]
  ])("%j reads %j", ([claims, payload, expected]) =>
    Effect.map(claimsFrom({ ...hs256, claims }, jwt(payload)), (found) => expect(found).toMatchObject(expected))
  )

  it.live("refuse a value of the wrong type", () =>
    Effect.map(verdict({ ...hs256, claims: { roles: ["a", "b"] } }, jwt({ a: ["x"], b: 5 })), (found) =>
      expect(found).toBe("TokenInvalid:claims")
    )
  )
})

it.live.each([
  [{ use: "access", org: { verified: true } }, "ok"],
  [{ use: "api", org: { verified: true } }, "ok"],
  [{ use: "id", org: { verified: true } }, "TokenInvalid:claims"],
  [{ use: ["access"], org: { verified: true } }, "TokenInvalid:claims"],
  [{ use: "access", org: { verified: "true" } }, "TokenInvalid:claims"],
  [{ use: "access" }, "TokenInvalid:claims"]
])("require judges %j as %s", ([claims, expected]) =>
  Effect.map(verdict({ ...hs256, require: { use: ["access", "api"], "org.verified": true } }, jwt(claims)), (found) =>
    expect(found).toBe(expected)
  )
)
