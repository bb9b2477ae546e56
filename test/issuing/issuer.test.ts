import { CurrentClaims, claimsAs, OptionalClaims, RevocationTest, requireRole, TokenAuth } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { TokenAuthTest, withClaims } from "effect-token-auth/testing"
import { calculateJwkThumbprint, decodeProtectedHeader } from "jose"
import { expect } from "vitest"
import { Cause, DateTime, Effect, Layer, Option, Schema, TestClock } from "../effect/core.js"
import { it } from "../support/it.js"
import { claimsFrom, hs256, issuerWith, pairOf, secret, someClaims } from "../support/tokens.js"
import { outcome, service, startupError, withSettings } from "../support/world.js"

it.effect("sets iat, exp, jti, iss and aud", () =>
  Effect.gen(function* () {
    const options = { key: secret, issuer: "me", audience: ["first", "second"] }
    const issuer = yield* issuerWith(options)
    yield* TestClock.setTime(1234)
    const one = yield* claimsFrom(options, yield* issuer.issue({ sub: "a", tenant: 1, custom: { plan: "p" } }))
    const two = yield* claimsFrom(
      options,
      yield* issuer.issue({ sub: "a", nbf: new Date(5000) }, { expiresIn: "1 hour" })
    )
    expect(one).toMatchObject({
      iss: "me",
      aud: ["first"],
      iat: DateTime.makeUnsafe(1234),
      exp: DateTime.makeUnsafe(901_234),
      custom: { tenant: 1, plan: "p" }
    })
    expect(two).toMatchObject({ exp: DateTime.makeUnsafe(3_601_234), nbf: DateTime.makeUnsafe(5000) })
    expect(one.jti).not.toBe(two.jti)
  })
)

it.effect("writes what a verifier with the same claim names and requirements reads", () =>
  Effect.gen(function* () {
    const options = { ...hs256, claims: { roles: "realm.roles", jti: "uti" }, require: { token_use: "access" } }
    const token = yield* (yield* issuerWith(options)).issue({ sub: "a", roles: ["admin"], jti: "id" })
    expect(yield* claimsFrom(options, token)).toMatchObject({ roles: ["admin"], tokenId: "id" })
  })
)

it.effect("names its key by thumbprint, by the configured id, or not at all", () =>
  Effect.gen(function* () {
    const { privatePem, jwk } = pairOf("P-256")
    const kid = (keyId) =>
      issuerWith({ format: "jwt", key: privatePem, keyId }).pipe(
        Effect.flatMap((issuer) => issuer.issue({ sub: "a" })),
        Effect.map((token) => decodeProtectedHeader(token).kid)
      )
    expect(yield* Effect.forEach([undefined, "2026", false], kid)).toEqual([
      yield* Effect.promise(() => calculateJwkThumbprint(jwk)),
      "2026",
      undefined
    ])
  })
)

it.effect.each([
  [{ sub: "" }, {}, /"sub"/],
  [{ sub: "a", roles: "admin" }, {}, /"roles"/],
  [{ sub: "a", exp: 5 }, {}, /"exp" is set by the issuer/],
  [{ sub: "a", custom: { roles: ["admin"] } }, {}, /"custom" can't hold "roles"/],
  [{ sub: "a", custom: { scope: "everything" } }, {}, /"custom" can't hold "scope"/],
  [{ sub: "a" }, { expiresIn: Number.POSITIVE_INFINITY }, /finite/]
])("refuses to issue %j %j", ([claims, options, message]) =>
  Effect.gen(function* () {
    const issuer = yield* issuerWith({ key: secret, claims: { perms: "scope" } })
    expect(Cause.pretty(yield* Effect.flip(Effect.sandbox(issuer.issue(claims, options))))).toMatch(message)
  })
)

it.effect("takes a shared key from the settings, and never a public one", () =>
  Effect.gen(function* () {
    const issuer = yield* withSettings('[token]\nkey_path = "k"', { k: secret })(
      service(TokenIssuer, TokenIssuer.layer())
    )
    expect((yield* claimsFrom({ key: secret }, yield* issuer.issue({ sub: "a" }))).sub).toBe("a")
    const error = yield* withSettings('[token]\npurpose = "public"\nkey_path = "k"', { k: secret })(
      startupError(TokenIssuer.layer())
    )
    expect(error.message).toMatch(/only public keys/)
    expect((yield* startupError(TokenIssuer.layer({ format: "jwt", key: pairOf("P-256").publicPem }))).message).toMatch(
      /holds a public P-256 key.*needs a private/
    )
  })
)

it.effect("TokenAuthTest has a key of its own each time", () =>
  Effect.gen(function* () {
    const build = Layer.build(Layer.provide(TokenAuthTest, RevocationTest))
    const [one, other] = [yield* build, yield* build]
    const token = yield* Effect.provide(
      Effect.flatMap(TokenIssuer, ({ issue }) => issue({ sub: "a" })),
      one
    )
    const check = outcome(Effect.flatMap(TokenAuth, ({ authenticate }) => authenticate(token)))
    expect([yield* Effect.provide(check, one), yield* Effect.provide(check, other)]).toEqual([
      "ok",
      "TokenInvalid:unknown-key"
    ])
  })
)

it.effect("withClaims runs a handler as the given identity", () =>
  Effect.gen(function* () {
    const asAdmin = withClaims({ sub: "user:1", roles: ["admin"], iss: "me", tenant: 7 })
    expect(yield* asAdmin(requireRole("admin"))).toMatchObject({ userId: "1", iss: "me" })
    expect(yield* outcome(asAdmin(requireRole("owner")))).toBe("AccessDenied")
    const Tenant = Schema.Struct({ tenant: Schema.Number })
    expect(yield* asAdmin(claimsAs(Tenant))).toEqual({ tenant: 7 })

    const given = someClaims({ custom: { tenant: 8 } })
    expect(yield* withClaims(given)(Effect.all([CurrentClaims, OptionalClaims, claimsAs(Tenant)]))).toEqual([
      given,
      Option.some(given),
      { tenant: 8 }
    ])
    expect(yield* OptionalClaims).toEqual(Option.none())
  })
)
