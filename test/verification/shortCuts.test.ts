import { createHmac } from "node:crypto"
import {
  Claims,
  KeyLoader,
  PathMatcher,
  Revocation,
  RevocationMemory,
  TokenAuth,
  TokenInvalid,
  TokenRevoked,
  TokenVerifier
} from "effect-token-auth"
import fc from "fast-check"
import { expect } from "vitest"
import { validateFields } from "../../src/model/validateFields.js"
import { DateTime, Effect, Layer, Schema } from "../effect/core.js"
import { it } from "../support/it.js"
import { property } from "../support/properties.js"
import { authWith, base64url, claimsFrom, hs256, inAnHour, jwt, localToken, secret } from "../support/tokens.js"
import { transports } from "../support/transports.js"
import { outcome, service } from "../support/world.js"

it.live("a cached token's signature is no good on another payload", () =>
  Effect.gen(function* () {
    const { authenticate } = yield* authWith(hs256)
    const token = jwt()
    const other = token
      .split(".")
      .with(1, base64url({ sub: "admin", exp: inAnHour() }))
      .join(".")
    expect(yield* Effect.forEach([token, other, token], (one) => outcome(authenticate(one)))).toEqual([
      "ok",
      "TokenInvalid:signature",
      "ok"
    ])
  })
)

it.live("tokens that end in the same footer are each cached", () =>
  Effect.gen(function* () {
    const { authenticate } = yield* authWith({ key: secret })
    const all = Effect.forEach(
      ["a", "b"].map((sub) => localToken({ sub }, secret, { footer: "f".repeat(60) })),
      authenticate
    )
    const [first, again] = [yield* all, yield* all]
    expect(first.map((claims, index) => claims === again[index])).toEqual([true, true])
  })
)

it.live.each(["replaces", "puts a proxy around"])("an app that %s an operation of ours is never passed by", (way) =>
  Effect.gen(function* () {
    const wrapped = (real, name, error) => {
      const refuse = () => Effect.fail(error)
      return { ...real, [name]: way === "replaces" ? refuse : new Proxy(real[name], { apply: refuse }) }
    }
    const verifier = yield* service(TokenVerifier, Layer.provide(TokenVerifier.layer(hs256), KeyLoader.layer()))
    const revocation = yield* service(Revocation, RevocationMemory)
    const from = (...both) =>
      Layer.provide(TokenAuth.layerFromServicesWith({}), [
        Layer.succeed(TokenVerifier, both[0]),
        Layer.succeed(Revocation, both[1]),
        PathMatcher.layer({})
      ])
    const layers = [
      from(wrapped(verifier, "verify", new TokenInvalid({ reason: "issuer" })), revocation),
      from(verifier, wrapped(revocation, "check", new TokenRevoked())),
      Layer.succeed(TokenAuth, wrapped(yield* authWith(hs256), "admit", new TokenRevoked()))
    ]
    const verdicts = yield* Effect.forEach(layers, (layer) =>
      Effect.flatMap(transports.HttpRouter(layer), (ask) => outcome(ask(jwt())))
    )
    expect(verdicts).toEqual(["TokenInvalid:issuer", "TokenRevoked", "TokenRevoked"])
  })
)

it.live("a store whose check returns nothing lets nobody in", () =>
  Effect.gen(function* () {
    const { authenticate } = yield* service(
      TokenAuth,
      Layer.provide(TokenAuth.layer(hs256), Layer.succeed(Revocation, { check: () => {} }))
    )
    expect((yield* Effect.exit(authenticate(jwt())))._tag).toBe("Failure")
  })
)

it.live("a token's claims are like those from the constructor", () =>
  Effect.gen(function* () {
    const claims = yield* claimsFrom(hs256, jwt({ jti: "a", email: "e" }))
    const made = new Claims({ ...claims })
    expect([claims instanceof Claims, Schema.is(Claims)(claims), Reflect.ownKeys({ ...claims })]).toEqual([
      true,
      true,
      Reflect.ownKeys(made)
    ])
    expect([JSON.stringify(claims), String(claims)]).toEqual([JSON.stringify(made), String(made)])
  })
)

const values = fc.oneof(
  fc.jsonValue({ maxDepth: 1 }),
  fc.constantFrom(undefined, "", "a", "\ud800", ["a"], ["a", 1], [null])
)

const fitsSchema = Schema.is(Schema.Struct(Claims.fields))
const sound = { sub: "s", exp: DateTime.makeUnsafe(0), aud: [], roles: [], perms: [], custom: {}, tokenId: "t" }
const derived = ["exp", "iat", "nbf", "custom", "tokenId"]

property(
  "the rules for a token's fields agree with the schema",
  fc.tuple(fc.constantFrom(...Object.keys(Claims.fields).filter((name) => !derived.includes(name))), values),
  1500,
  ([name, value]) =>
    Effect.sync(() => {
      const fields = { ...sound, [name]: value }
      expect(validateFields(fields)).toBe(fitsSchema(fields) ? fields : name)
    })
)

property(
  "whatever a token says, the claims that come of it fit the schema",
  fc.tuple(fc.constantFrom(...Object.keys(Claims.fields)), values),
  300,
  ([name, value]) =>
    Effect.gen(function* () {
      const { authenticate } = yield* authWith(hs256)
      const signed = `${base64url({ alg: "HS256" })}.${base64url({ sub: "s", exp: inAnHour(), [name]: value })}`
      const token = `${signed}.${createHmac("sha256", secret).update(signed).digest("base64url")}`
      const found = yield* Effect.match(authenticate(token), {
        onSuccess: (claims) => fitsSchema({ ...claims }),
        onFailure: ({ _tag }) => _tag
      })
      expect([true, "TokenInvalid", "TokenExpired"]).toContain(found)
    }).pipe(Effect.scoped)
)
