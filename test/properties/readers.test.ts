import { TokenIssuer } from "effect-token-auth/issuer"
import fc from "fast-check"
import { expect } from "vitest"
import { ambientCedarSettings } from "../../src/settings/cedarSettings.js"
import { ambientRedisSettings } from "../../src/settings/redisSettings.js"
import { tokenFields, tokenTable, verifierSettings } from "../../src/settings/tokenSettings.js"
import { Effect, FileSystem, Layer } from "../effect/core.js"
import { applyEdit, edits, property } from "../support/properties.js"
import { authWith, jwt, localPaserk, localToken, pairOf, secret } from "../support/tokens.js"
import { outcome, quietly, withEnv } from "../support/world.js"

/** Any bytes, and real files with a few bytes changed. */
const bytesNear = (samples) =>
  fc.oneof(
    fc.uint8Array({ maxLength: 100 }),
    fc
      .tuple(fc.constantFrom(...samples), fc.array(edits(fc.nat(255)), { maxLength: 3 }))
      .map(([sample, changes]) => Uint8Array.from(changes.reduce(applyEdit, [...Buffer.from(sample)])))
  )

const pairs = ["RSA", "P-256", "Ed25519"].map(pairOf)

const keyFiles = [
  secret,
  secret.toString("hex"),
  localPaserk(secret),
  Buffer.from(`\ufeff${secret.toString("base64")}`, "utf16le"),
  JSON.stringify({ keys: pairs.map(({ jwk }) => jwk) }),
  ...pairs.flatMap(({ publicPem, privatePem, publicKey, jwk }) => [
    publicPem,
    privatePem,
    JSON.stringify(jwk),
    publicKey.export({ type: "spki", format: "der" })
  ])
]

const keyOptions = fc
  .tuple(
    fc.constantFrom(
      {},
      { purpose: "public" },
      { format: "jwt" },
      { format: "jwt", algorithm: "HS256" },
      { format: "jwt", algorithm: "EdDSA" }
    ),
    fc.constantFrom("auto", "auto", "auto", "raw", "text", "hex", "base64")
  )
  .map(([options, keyEncoding]) => ({ ...options, keyEncoding }))

property("any bytes are a key or a typed error", fc.tuple(bytesNear(keyFiles), keyOptions), 1000, ([key, options]) =>
  Effect.gen(function* () {
    const used = Effect.flatMap(authWith({ ...options, key }), ({ authenticate }) =>
      Effect.forEach([localToken(), jwt({}, pairs[1].privateKey, "ES256")], (token) => outcome(authenticate(token)))
    )
    for (const attempt of [used, Layer.build(TokenIssuer.layer({ ...options, key }))])
      expect(yield* outcome(attempt)).toBeOneOf(["ok", "KeyLoadError", "KeySizeError"])
  })
)

// Read only: nothing is loaded or connected to, whatever the bytes name.
const readSettings = (bytes, variables = {}) =>
  Effect.all([
    Effect.flatMap(tokenTable(undefined), verifierSettings),
    ambientRedisSettings,
    ambientCedarSettings
  ]).pipe(
    Effect.provide(FileSystem.layerNoop({ readFile: () => Effect.succeed(bytes) })),
    withEnv(variables),
    quietly,
    outcome,
    Effect.map((found) => expect(found).toBeOneOf(["ok", "AuthConfigError"]))
  )

const settingsFiles = [
  '[token]\nkey_path = ["~/a", "b"]\naudience = "a"\nexclude_paths = ["GET /a/*"]\nclock_tolerance = "5s"\n[token.claims]\nroles = ["a.b"]\n[token.require]\na.b = [1, true]',
  '[[token.issuers]]\njwks_url = "https://a.example/k"\nalgorithm = ["RS256"]\n[redis]\nurl = "rediss://u:p%40@h:1/2"\n[cedar]\npolicy_path = "p"\ntrusted_proxies = ["::1/64"]'
]

property("any bytes are settings or a typed error", bytesNear(settingsFiles), 1500, (bytes) => readSettings(bytes))

const tomlValue = fc.oneof(
  fc.constantFrom(
    "nan",
    "inf",
    "1e400",
    "-1",
    "2020-01-01",
    "{}",
    "[[]]",
    "[{}]",
    "{ __proto__ = 1 }",
    "{ a = {} }",
    "[{ key = 5 }]",
    "true"
  ),
  fc
    .oneof(fc.string({ unit: "binary" }), fc.webUrl(), fc.integer(), fc.array(fc.string()))
    .map((value) => JSON.stringify(value))
)

const setting = fc.constantFrom(
  ...Object.keys(tokenFields).map((key) => `token.${key}`),
  ...["url", "cluster", "sentinels", "password", "timeout", "db"].map((key) => `redis.${key}`),
  ...["policies_path", "trusted_proxies", "enabled"].map((key) => `cedar.${key}`),
  "token",
  "redis",
  "cedar"
)

property(
  "any value of any setting, in the file or the environment, is read or is a typed error",
  fc.tuple(setting, tomlValue),
  1500,
  ([name, value]) =>
    Effect.andThen(
      readSettings(Buffer.from(`${name} = ${value}`)),
      readSettings(Buffer.from('token.key = "k"'), {
        [name.replace(".", "_").toUpperCase()]: value.replace(/^"(.*)"$/, "$1")
      })
    )
)
