import { X509Certificate } from "node:crypto"
import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { certificateFor, keyProvider } from "../support/provider.js"
import { authWith, jwt, newPair, pairOf, verdict } from "../support/tokens.js"
import { outcome, quietly } from "../support/world.js"

const [rsa, ec, other] = [pairOf("RSA"), pairOf("P-256"), newPair("P-256")]
const tokenOf = (pair, kid, algorithm = pair === rsa ? "RS256" : "ES256") =>
  jwt({ aud: "api" }, pair.privateKey, algorithm, { kid })
const x5c = (...pairs) => pairs.map((pair) => new X509Certificate(certificateFor(pair)).raw.toString("base64"))
const sending = (document) => (response) => response.end(JSON.stringify(document))

const publish = (answer) =>
  Effect.gen(function* () {
    const provider = Object.assign(yield* keyProvider([]), { answer })
    const auth = yield* authWith({ jwksUrl: provider.jwksUrl, audience: "api", jwksCooldown: 0 })
    return { provider, ask: (...token) => outcome(auth.authenticate(tokenOf(...token))) }
  })

it.effect.each(["application/jwk-set+json", "application/json"])("a server that offers only %s", (type) =>
  Effect.gen(function* () {
    const { ask } = yield* publish((response, { headers }) =>
      headers.accept.split(/, */).includes(type) ? sending({ keys: [ec.jwk] })(response) : response.writeHead(406).end()
    )
    expect(yield* ask(ec)).toBe("ok")
  })
)

it.effect("a map of key ids to PEM: each id names its first key, and unusable entries are skipped", () =>
  Effect.gen(function* () {
    const { ask } = yield* publish(
      sending({
        one: certificateFor(rsa),
        chain: certificateFor(ec) + certificateFor(other),
        bare: ec.publicPem,
        leaked: other.privatePem,
        damaged: certificateFor(other).slice(0, 200),
        number: 1
      })
    )
    expect([yield* ask(rsa, "one"), yield* ask(ec, "chain"), yield* ask(ec, "bare")]).toEqual(["ok", "ok", "ok"])
    expect(yield* ask(other, "chain")).toBe("TokenInvalid:signature")
    for (const [pair, kid] of [
      [rsa, "two"],
      [other, "leaked"],
      [other, "damaged"]
    ])
      expect(yield* ask(pair, kid)).toBe("TokenInvalid:unknown-key")
  })
)

it.effect("a JWK with only x5c has the key of its first certificate, and its other members still count", () =>
  Effect.gen(function* () {
    const chain = x5c(ec, other)
    const refused = {
      use: { use: "enc" },
      ops: { key_ops: ["encrypt"] },
      alg: { alg: "ES384" },
      kty: { kty: "RSA" },
      crv: { crv: "P-384" },
      damagedKey: { x: "damaged" },
      damagedFirst: { x5c: ["AAAA", chain[0]] },
      empty: { x5c: [] },
      text: { x5c: chain[0] }
    }
    const { ask } = yield* publish(
      sending({
        keys: [
          { kid: "chain", kty: "EC", crv: "P-256", use: "sig", x5c: chain },
          { kid: "pss", alg: "PS256", x5c: x5c(rsa) },
          { kid: "both", ...other.jwk, x5c: chain },
          ...Object.entries(refused).map(([kid, members]) => ({ kid, kty: "EC", x5c: chain, ...members }))
        ]
      })
    )
    expect([yield* ask(ec, "chain"), yield* ask(rsa, "pss", "PS256"), yield* ask(other, "both")]).toEqual([
      "ok",
      "ok",
      "ok"
    ])
    expect(yield* ask(other, "chain")).toBe("TokenInvalid:signature")
    expect(yield* ask(ec, "both")).toBe("TokenInvalid:signature")
    expect(yield* ask(rsa, "pss")).toMatch(/^TokenInvalid/)
    for (const kid of Object.keys(refused))
      expect([kid, yield* ask(ec, kid)]).toEqual([kid, "TokenInvalid:unknown-key"])
  })
)

it.effect("both forms also serve as local keys", () =>
  Effect.gen(function* () {
    for (const document of [{ a: certificateFor(ec) }, { kid: "a", x5c: x5c(ec) }]) {
      const options = { format: "jwt", key: JSON.stringify(document) }
      expect(yield* verdict(options, tokenOf(ec, "a"))).toBe("ok")
      expect(yield* verdict(options, tokenOf(ec, "b"))).toBe("TokenInvalid:unknown-key")
    }
  })
)

it.effect.each([
  {},
  { error: "try later" },
  { error: { code: 500 } },
  { keys: null },
  { a: "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n" }
])("an error document withdraws no key: %j", (document) =>
  Effect.gen(function* () {
    const { provider, ask } = yield* publish(sending({ keys: [{ ...ec.jwk, kid: "a" }] }))
    provider.answer = sending(document)
    expect(yield* ask(ec, "unknown")).toBe("TokenInvalid:unknown-key")
    expect([provider.fetches, yield* ask(ec, "a")]).toEqual([2, "ok"])
  }).pipe(quietly)
)
