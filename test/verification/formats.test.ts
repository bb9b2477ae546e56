import { randomBytes, sign } from "node:crypto"
import jsonwebtoken from "jsonwebtoken"
import * as pasetoTs from "paseto-ts/v4"
import { describe, expect } from "vitest"
import { Effect, Redacted } from "../effect/core.js"
import { it } from "../support/it.js"
import {
  authWith,
  base64url,
  claimsFrom,
  handMadeJwt,
  hs256,
  inAnHour,
  issuerWith,
  jwt,
  localPaserk,
  localToken,
  newPair,
  pairOf,
  publicToken,
  secret,
  verdict
} from "../support/tokens.js"
import { outcome } from "../support/world.js"

const keysFor = (algorithm) => {
  if (algorithm.startsWith("HS")) return Array(2).fill(randomBytes(64))
  const pair = pairOf({ ES256: "P-256", ES384: "P-384", ES512: "P-521" }[algorithm] ?? "RSA")
  return [pair.privatePem, pair.publicPem]
}

const ed = pairOf("Ed25519")

describe("tokens pass both ways", () => {
  it.live.each(["RS", "PS", "ES", "HS"].flatMap((family) => [256, 384, 512].map((bits) => family + bits)))(
    "with jsonwebtoken, %s",
    (algorithm) =>
      Effect.gen(function* () {
        const [signing, verifying] = keysFor(algorithm)
        const theirs = jsonwebtoken.sign({ roles: ["a"] }, signing, { algorithm, subject: "them", expiresIn: 60 })
        expect(yield* claimsFrom({ format: "jwt", algorithm, key: verifying }, theirs)).toMatchObject({
          sub: "them",
          roles: ["a"]
        })

        const ours = yield* (yield* issuerWith({
          format: "jwt",
          algorithm,
          key: signing,
          issuer: "i",
          audience: "a"
        })).issue({ sub: "us" })
        expect(jsonwebtoken.verify(ours, verifying, { algorithms: [algorithm], issuer: "i", audience: "a" }).sub).toBe(
          "us"
        )
      })
  )

  it.live("with paseto-ts, v4.local, with a footer and an implicit assertion", () =>
    Effect.gen(function* () {
      const options = { key: secret, implicitAssertion: "tenant-1" }
      const theirs = localToken({ sub: "them" }, secret, { footer: "any text", assertion: "tenant-1" })
      expect((yield* claimsFrom(options, theirs)).sub).toBe("them")
      expect(yield* verdict({ key: secret }, theirs)).toBe("TokenInvalid:signature")
      expect(yield* verdict(options, theirs.replace(/[^.]+$/, base64url("other text")))).toBe("TokenInvalid:signature")

      const ours = yield* (yield* issuerWith(options)).issue({ sub: "us" })
      const { payload, footer } = pasetoTs.decrypt(localPaserk(secret), ours, { assertion: "tenant-1" })
      expect([payload.sub, footer]).toEqual(["us", { kid: expect.stringMatching(/^k4\.lid\./) }])
    })
  )

  it.live("with paseto-ts, v4.public, with a footer and an implicit assertion", () =>
    Effect.gen(function* () {
      const options = { purpose: "public", implicitAssertion: "tenant-1" }
      const theirs = publicToken({ sub: "them" }, ed, { footer: { kid: "theirs" }, assertion: "tenant-1" })
      expect((yield* claimsFrom({ ...options, key: ed.publicPem }, theirs)).sub).toBe("them")
      expect(yield* verdict({ purpose: "public", key: ed.publicPem }, theirs)).toBe("TokenInvalid:signature")
      expect(yield* verdict({ ...options, key: newPair("Ed25519").publicPem }, theirs)).toBe("TokenInvalid:signature")

      const ours = yield* (yield* issuerWith({ ...options, key: ed.privatePem })).issue({ sub: "us" })
      expect(pasetoTs.verify(`k4.public.${ed.jwk.x}`, ours, { assertion: "tenant-1" }).payload.sub).toBe("us")
    })
  )

  it.live.each(["EdDSA", "Ed25519"])("from node:crypto, with alg %s", (alg) => {
    const signed = `${base64url({ alg })}.${base64url({ sub: "them", exp: inAnHour() })}`
    const token = `${signed}.${sign(null, Buffer.from(signed), ed.privateKey).toString("base64url")}`
    return Effect.map(verdict({ format: "jwt", algorithm: "EdDSA", key: ed.publicPem }, token), (found) =>
      expect(found).toBe("ok")
    )
  })
})

describe("the settings choose the algorithm and the keys", () => {
  const rsa = pairOf("RSA")
  const claims = { sub: "a", exp: inAnHour() }
  const attacker = newPair("RSA")
  const byKey = { format: "jwt", key: rsa.publicPem }
  const good = jwt()

  it.live.each([
    ["another HMAC size", hs256, jwt({}, secret, "HS512"), "TokenInvalid:algorithm"],
    [
      "PS256 where RS256 is set",
      { ...byKey, algorithm: "RS256" },
      jwt({}, rsa.privateKey, "PS256"),
      "TokenInvalid:algorithm"
    ],
    ["one of a list", { ...byKey, algorithm: ["RS256", "PS256"] }, jwt({}, rsa.privateKey, "PS256"), "ok"],
    ["RS256 on an RSA key with no setting", byKey, jwt({}, rsa.privateKey, "RS256"), "ok"],
    ["PS256 on an RSA key with no setting", byKey, jwt({}, rsa.privateKey, "PS256"), "TokenInvalid:algorithm"],
    ["HMAC with no setting", byKey, handMadeJwt({ alg: "HS256" }, claims, rsa.publicPem), "TokenInvalid:algorithm"],
    ["None, in another case", hs256, handMadeJwt({ alg: "None" }, claims), "TokenInvalid:algorithm"],
    ["no signature", hs256, handMadeJwt({ alg: "HS256" }, claims), "TokenInvalid:signature"],
    [
      "a key of its own in the header",
      byKey,
      jwt({}, attacker.privateKey, "RS256", { jwk: attacker.jwk }),
      "TokenInvalid:signature"
    ],
    ["typ at+jwt", hs256, jwt({}, secret, "HS256", { typ: "at+jwt" }), "ok"],
    ["no typ", hs256, handMadeJwt({ alg: "HS256" }, claims, secret), "ok"],
    ["typ logout+jwt", hs256, jwt({}, secret, "HS256", { typ: "logout+jwt" }), "TokenInvalid:malformed"],
    ["crit", hs256, handMadeJwt({ alg: "HS256", crit: ["b64"], b64: true }, claims, secret), "TokenInvalid:malformed"],
    [
      "a kid that is no string",
      hs256,
      handMadeJwt({ alg: "HS256", kid: {} }, claims, secret),
      "TokenInvalid:malformed"
    ],
    ["a padded signature", hs256, `${good}=`, "TokenInvalid:malformed"],
    [
      "spare bits set in the signature",
      hs256,
      good.slice(0, -1) + String.fromCharCode(good.at(-1).charCodeAt(0) + 1),
      "TokenInvalid:signature"
    ],
    ["a payload that is a list", hs256, handMadeJwt({ alg: "HS256" }, [claims], secret), "TokenInvalid:malformed"],
    ["a PASETO at a JWT service", hs256, localToken(), "TokenInvalid:malformed"],
    ["a JWT at a PASETO service", { key: secret }, good, "TokenInvalid:malformed"],
    ["v3.local", { key: secret }, localToken().replace("v4", "v3"), "TokenInvalid:algorithm"],
    [
      "v4.local made with the public key",
      { purpose: "public", key: ed.publicPem },
      localToken({}, Buffer.from(ed.jwk.x, "base64url")),
      "TokenInvalid:algorithm"
    ],
    ["a short v4.local", { key: secret }, "v4.local.AAAA", "TokenInvalid:signature"],
    ["a short v4.public", { purpose: "public", key: ed.publicPem }, "v4.public.AAAA", "TokenInvalid:malformed"]
  ])("%s", ([, options, token, expected]) =>
    Effect.map(verdict(options, token), (found) => expect(found).toBe(expected))
  )
})

it.live("authenticate takes a Redacted token, and an empty one is missing", () =>
  Effect.gen(function* () {
    const auth = yield* authWith(hs256)
    expect((yield* auth.authenticate(Redacted.make(jwt()))).sub).toBe("user:1")
    expect(yield* outcome(auth.authenticate(""))).toBe("TokenMissing")
  })
)
