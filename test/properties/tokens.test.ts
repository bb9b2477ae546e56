import { randomBytes } from "node:crypto"
import { Revocation, TokenAuth } from "effect-token-auth"
import fc from "fast-check"
import { describe, expect } from "vitest"
import { Effect, Option } from "../effect/core.js"
import { applyEdit, edits, property } from "../support/properties.js"
import { authLayer, claimsFrom, issuerWith, jwt, localToken, pairOf, publicToken, secret } from "../support/tokens.js"
import { outcome } from "../support/world.js"

const long = randomBytes(64)
const asymmetric = (options, type) => [
  { ...options, key: pairOf(type).privatePem },
  { ...options, key: pairOf(type).publicPem }
]
const jwtWith = (algorithm) => ({ format: "jwt", algorithm })

const formats = {
  "v4.local": [{ key: secret }, { key: secret }],
  "v4.public": asymmetric({ purpose: "public" }, "Ed25519"),
  EdDSA: asymmetric(jwtWith("EdDSA"), "Ed25519"),
  ...Object.fromEntries(
    [256, 384, 512].flatMap((bits) => [
      [`HS${bits}`, Array(2).fill({ ...jwtWith(`HS${bits}`), key: long })],
      [`RS${bits}`, asymmetric(jwtWith(`RS${bits}`), "RSA")],
      [`PS${bits}`, asymmetric(jwtWith(`PS${bits}`), "RSA")],
      [`ES${bits}`, asymmetric(jwtWith(`ES${bits}`), bits === 512 ? "P-521" : `P-${bits}`)]
    ])
  )
}

const text = fc.string({ unit: "binary", minLength: 1 })
const reserved = ["sub", "jti", "roles", "perms", "username", "email", "exp", "iat", "nbf", "iss", "aud", "tokenId"]
const claimName = fc
  .oneof(text, fc.constantFrom("__proto__", "constructor", "custom"))
  .filter((name) => !reserved.includes(name))
const input = fc.record(
  {
    sub: text,
    jti: text,
    roles: fc.array(text),
    perms: fc.array(text),
    username: text,
    email: text,
    custom: fc.array(fc.tuple(claimName, fc.jsonValue({ maxDepth: 4 }))).map(Object.fromEntries)
  },
  { requiredKeys: ["sub"] }
)

describe("issue, then verify, keeps the claims", () => {
  for (const [name, [signing, verifying]] of Object.entries(formats)) {
    property(name, input, 25, ({ custom = {}, ...fields }) =>
      Effect.gen(function* () {
        const claims = yield* claimsFrom(verifying, yield* (yield* issuerWith(signing)).issue({ ...fields, custom }))
        expect(claims).toMatchObject({ roles: [], perms: [], ...fields })
        expect(JSON.stringify(claims.custom)).toBe(JSON.stringify(custom))
      })
    )
  }
})

// These have no jti, so their ids hang on the payload alone.
const samples = {
  "v4.local": localToken({}, secret, { footer: "f" }),
  "v4.public": publicToken(),
  HS256: jwt({}, long),
  RS256: jwt({}, pairOf("RSA").privateKey, "RS256"),
  ES256: jwt({}, pairOf("P-256").privateKey, "ES256")
}

const characters = fc.oneof(fc.constantFrom(..."AQgw-_.=+/ \n\0é"), fc.string({ minLength: 1, maxLength: 1 }))

const neverEscapes = (options, token, changed) =>
  Effect.gen(function* () {
    const { authenticate } = yield* TokenAuth
    const claims = yield* authenticate(token)
    const accepted = (yield* Effect.forEach(changed, (other) => Effect.option(authenticate(other)))).filter(
      Option.isSome
    )
    for (const { value } of accepted) expect(JSON.stringify(value)).toBe(JSON.stringify(claims))
    yield* (yield* Revocation).revoke(claims)
    expect(yield* Effect.forEach(changed, (other) => outcome(authenticate(other)))).not.toContain("ok")
    return accepted.length
  }).pipe(Effect.provide(authLayer(options)))

describe("no single change to a token is accepted with other claims, or escapes its revocation", () => {
  for (const [name, token] of Object.entries(samples)) {
    property(name, fc.array(edits(characters), { minLength: 20, maxLength: 20 }), 25, (changes) =>
      neverEscapes(
        formats[name][1],
        token,
        changes.map((edit) => applyEdit([...token], edit).join(""))
      )
    )
  }

  const order = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n

  property("nor does the twin that every ECDSA signature has", text, 10, (sub) => {
    const token = jwt({ sub }, pairOf("P-256").privateKey, "ES256")
    const signature = Buffer.from(token.split(".")[2], "base64url").toString("hex")
    const twin = signature.slice(0, 64) + (order - BigInt(`0x${signature.slice(64)}`)).toString(16).padStart(64, "0")
    const changed = token.replace(/[^.]+$/, Buffer.from(twin, "hex").toString("base64url"))
    return Effect.map(neverEscapes(formats.ES256[1], token, [changed]), (accepted) => expect(accepted).toBe(1))
  })
})
