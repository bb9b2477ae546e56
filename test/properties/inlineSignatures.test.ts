import { createHmac, createPublicKey, createSecretKey, randomBytes, sign } from "node:crypto"
import fc from "fast-check"
import { describe, expect, it } from "vitest"
import { jwtAlgorithms } from "../../src/formats/keys/algorithms.js"
import { inlineCheck } from "../../src/formats/tokens/inlineSignature.js"
import { jwtFormat } from "../../src/formats/tokens/jwt.js"
import { Effect } from "../effect/core.js"
import { applyEdit, edits, property } from "../support/properties.js"
import { base64url, jwt, pairOf } from "../support/tokens.js"

const pairFor = (algorithm) =>
  pairOf({ ES256: "P-256", ES384: "P-384", ES512: "P-521", EdDSA: "Ed25519" }[algorithm] ?? "RSA")

/** The key as the library holds it, and a token from `jsonwebtoken`, which has no EdDSA. */
const signedWith = (algorithm, secret, payload) => {
  if (algorithm.startsWith("HS")) return [createSecretKey(secret), jwt(payload, createSecretKey(secret), algorithm)]
  const { publicKey, privateKey } = pairFor(algorithm)
  if (algorithm !== "EdDSA") return [publicKey, jwt(payload, privateKey, algorithm)]
  const signed = `${base64url({ alg: algorithm })}.${base64url(payload)}`
  return [publicKey, `${signed}.${sign(null, Buffer.from(signed), privateKey).toString("base64url")}`]
}

/** The payload in hex, or that it was refused. */
const verdictOf = async (format, token, key) => {
  const envelope = format.read(token)
  const opened = await (envelope.open?.(key) ?? envelope)
  return opened.reason === undefined ? Buffer.from(opened).toString("hex") : "refused"
}

const characters = fc.oneof(fc.constantFrom(..."AQgw-_.=+/ \n\0éŁ"), fc.string({ minLength: 1, maxLength: 1 }))

const changes = fc.oneof(
  edits(characters).map((edit) => (token) => applyEdit([...token], edit).join("")),
  // A character that has the same low byte.
  fc
    .nat()
    .map(
      (place) => (token) =>
        [...token]
          .map((char, index) => (index === place % token.length ? String.fromCharCode(char.charCodeAt(0) + 256) : char))
          .join("")
    ),
  edits(fc.constantFrom(0, 1, 0x80, 0xff)).map(
    (edit) => (token) =>
      token.replace(/[^.]*$/, (signature) =>
        Buffer.from(applyEdit([...Buffer.from(signature, "base64url")], edit)).toString("base64url")
      )
  ),
  fc
    .constantFrom(0, 0xff)
    .map(
      (byte) => (token) =>
        token.replace(/[^.]*$/, (signature) => Buffer.from(signature, "base64url").fill(byte).toString("base64url"))
    )
)

const cases = fc.record({
  // Around the sizes of the hashes' blocks.
  secret: fc
    .constantFrom(1, 32, 63, 64, 65, 127, 128, 129, 300)
    .chain((length) => fc.uint8Array({ minLength: length, maxLength: length })),
  payloads: fc.array(fc.string({ unit: "binary", maxLength: 300, size: "max" }), { minLength: 2, maxLength: 2 }),
  edited: fc.array(changes, { minLength: 6, maxLength: 6 })
})

describe("the inline check and jose agree on valid and changed tokens", () => {
  for (const algorithm of jwtAlgorithms) {
    const [inline, jose] = [jwtFormat([algorithm]), jwtFormat([algorithm], undefined, () => undefined)]
    property(algorithm, cases, 12, ({ secret, payloads, edited }) =>
      Effect.promise(async () => {
        const key = { object: signedWith(algorithm, secret, {})[0], algorithms: [algorithm] }
        for (const text of payloads) {
          const [, token] = signedWith(algorithm, secret, { text })
          expect(await verdictOf(inline, token, key)).toBe(
            Buffer.from(token.split(".")[1], "base64url").toString("hex")
          )
          for (const other of [token, ...edited.map((change) => change(token))])
            expect(await verdictOf(inline, other, key)).toBe(await verdictOf(jose, other, key))
        }
      })
    )
  }

  it("and on a longer HMAC, spare bits, a payload that is no whole base64url, and PSS with another salt", async () => {
    const secret = randomBytes(32)
    const cut = `${base64url({ alg: "HS256" })}.${base64url("{} ")}A`
    const salted = `${base64url({ alg: "PS256" })}.${base64url({})}`
    const { publicKey, privateKey } = pairOf("RSA")
    const spareBit = (token) => token.slice(0, -1) + String.fromCharCode(token.charCodeAt(token.length - 1) + 1)
    for (const [algorithm, object, token] of [
      ["HS256", createSecretKey(secret), `${jwt({}, secret)}A`],
      ["RS256", publicKey, spareBit(jwt({}, privateKey, "RS256"))],
      ["HS256", createSecretKey(secret), `${cut}.${createHmac("sha256", secret).update(cut).digest("base64url")}`],
      [
        "PS256",
        publicKey,
        `${salted}.${sign("sha256", Buffer.from(salted), { key: privateKey, padding: 6, saltLength: 20 }).toString("base64url")}`
      ]
    ]) {
      for (const format of [jwtFormat([algorithm]), jwtFormat([algorithm], undefined, () => undefined)])
        expect(await verdictOf(format, token, { object, algorithms: [algorithm] })).toBe("refused")
    }
  })
})

describe("an ES256 signature", () => {
  const { publicKey, privateKey } = pairOf("P-256")
  const signatureOf = (text, dsaEncoding = "ieee-p1363") =>
    sign("sha256", Buffer.from(text), { key: privateKey, dsaEncoding })
  const passes = (text, signature) => inlineCheck(publicKey, "ES256")(text, signature.toString("base64url"))

  it("passes however its two numbers begin", () => {
    const shapeOf = (first, second) => (first === 0 ? ["short", second >> 7] : ["full", first >> 7])
    const seen = new Set()
    for (let count = 0; seen.size < 8; count++) {
      const signature = signatureOf(`${count}`)
      expect(passes(`${count}`, signature), signature.toString("hex")).toBe(true)
      for (const at of [0, 32]) seen.add(`${at} ${shapeOf(signature[at], signature[at + 1])}`)
    }
  })

  it("is refused in any other form: longer, shorter, in DER, or all zeros", () => {
    const good = signatureOf("text")
    const others = [
      Buffer.concat([good, Buffer.of(0)]),
      Buffer.concat([good.subarray(0, 32), Buffer.of(0), good.subarray(32)]),
      good.subarray(0, 63),
      signatureOf("text", "der"),
      Buffer.alloc(64),
      Buffer.alloc(0)
    ]
    expect([good, ...others].map((signature) => passes("text", signature))).toEqual([true, ...others.map(() => false)])
  })
})

it("what is costly, weak or of another type is left to jose", () => {
  const { jwk } = pairOf("RSA")
  const rsa = (change) => createPublicKey({ key: { ...jwk, ...change }, format: "jwk" })
  const isInline = (key, algorithm) => inlineCheck(key, algorithm) !== undefined
  expect(jwtAlgorithms.filter((name) => !name.startsWith("HS") && !isInline(pairFor(name).publicKey, name))).toEqual([
    "ES384",
    "ES512"
  ])
  const others = [
    rsa({ n: jwk.n.repeat(3) }),
    rsa({ n: jwk.n.slice(0, 171) }),
    rsa({ e: "AQABAQAB" }),
    pairOf("P-256").publicKey
  ]
  expect([...others.map((key) => isInline(key, "RS256")), isInline(pairOf("RSA").publicKey, "HS256")]).toEqual(
    Array(5).fill(false)
  )
})
