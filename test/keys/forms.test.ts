import { createPrivateKey, randomBytes, sign } from "node:crypto"
import { readFileSync } from "node:fs"
import {
  KeyLoadError,
  KeyLoader,
  PathMatcher,
  RevocationMemory,
  TokenAuth,
  TokenAuthLive,
  TokenVerifier
} from "effect-token-auth"
import { describe, expect } from "vitest"
import { Effect, Layer, Redacted } from "../effect/core.js"
import { it } from "../support/it.js"
import { openssl } from "../support/process.js"
import {
  authLayer,
  base64url,
  inAnHour,
  issuerWith,
  jwt,
  localPaserk,
  localToken,
  newPair,
  pairOf,
  publicToken,
  secret,
  secretPaserk,
  verdict
} from "../support/tokens.js"
import { folder, outcome, service, startupError, withEnv, withSettings } from "../support/world.js"

const utf16 = (text) => Buffer.from(text, "utf16le")

const savedAs = {
  "as it is": (text) => text,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  "a byte-order mark": (text) => `\ufeff${text}`,
  "UTF-16 with CRLF": (text) => utf16(`\ufeff${text.replaceAll("\n", "\r\n")}`),
  "UTF-16 big-endian": (text) => utf16(`\ufeff${text}`).swap16(),
  "UTF-16 without a mark": utf16,
  "no last line break": (text) => text.trimEnd()
}

const fromEnv = (variables, token) =>
  service(TokenAuth, Layer.provide(TokenAuthLive, RevocationMemory)).pipe(
    Effect.flatMap((auth) => outcome(auth.authenticate(token))),
    withSettings("", {}, variables)
  )

const fromFile = (options, content, token) =>
  verdict({ ...options, keyPath: folder({ key: content }).path("key") }, token)

/** The text verifies the token however it is saved, and from a variable with `\n` escapes. */
const worksAsText = (options, text, token) =>
  Effect.gen(function* () {
    for (const [how, save] of Object.entries(savedAs))
      expect(yield* fromFile(options, save(text), token), how).toBe("ok")
    const variables = Object.fromEntries(
      Object.entries(options).map(([name, value]) => [`TOKEN_${name.replace(/[A-Z]/, "_$&").toUpperCase()}`, value])
    )
    expect(yield* fromEnv({ ...variables, TOKEN_KEY: text.replaceAll("\n", "\\n") }, token)).toBe("ok")
  })

const hmac = { format: "jwt", algorithm: "HS256" }

describe("shared keys", () => {
  it.live.each(["hex", "base64"])("openssl rand -%s 32", (encoding) =>
    Effect.gen(function* () {
      const text = String(openssl(folder().path(), `rand -${encoding} 32`))
      const bytes = Buffer.from(text.trim(), encoding)
      yield* worksAsText({}, text, localToken({}, bytes))
      yield* worksAsText(hmac, text, jwt({}, text.trim()))
      yield* worksAsText({ ...hmac, keyEncoding: encoding }, text, jwt({}, bytes))
      expect(yield* fromFile(hmac, text, jwt({}, text))).toBe("ok")
      expect(yield* fromFile(hmac, text, jwt({}, bytes))).toBe("TokenInvalid:signature")
      expect(yield* fromFile({ ...hmac, keyEncoding: "raw" }, text, jwt({}, text.trim()))).toBe(
        "TokenInvalid:signature"
      )
      expect(yield* fromFile({ ...hmac, keyEncoding: "text" }, text, jwt({}, text))).toBe("TokenInvalid:signature")
    })
  )

  it.live("PASERK, base64url, a JWK and 32 characters", () =>
    Effect.gen(function* () {
      const k = secret.toString("base64url")
      for (const text of [localPaserk(secret), k, JSON.stringify({ kty: "oct", k }, null, 2)])
        yield* worksAsText({}, `${text}\n`, localToken())
      const phrase = "thirty-two characters, exactly!!"
      yield* worksAsText({}, `${phrase}\n`, localToken({}, Buffer.from(phrase)))
    })
  )

  it.live.each([
    ["random bytes", "", ""],
    ["whitespace first", " \n\t", ""],
    ["whitespace last", "", " \r\n"],
    ["a carriage return last", "", "\r"],
    ["a byte-order mark first", "\ufeff", ""],
    ["the start of JSON", '{"', ""]
  ])("32 raw bytes are never trimmed: %s", ([, first, last]) =>
    Effect.gen(function* () {
      const key = Buffer.concat([
        Buffer.from(first),
        randomBytes(32 - Buffer.byteLength(first + last)),
        Buffer.from(last)
      ])
      for (const ending of ["", "\n", "\r\n"])
        expect(yield* fromFile({}, Buffer.concat([key, Buffer.from(ending)]), localToken({}, key))).toBe("ok")
      expect(yield* fromFile(hmac, key, jwt({}, key))).toBe("ok")
    })
  )
})

const edDsa = (privateKey) => {
  const signed = `${base64url({ alg: "EdDSA" })}.${base64url({ sub: "a", exp: inAnHour() })}`
  return `${signed}.${sign(null, Buffer.from(signed), privateKey).toString("base64url")}`
}

describe("keys from openssl genpkey and openssl req", () => {
  it.live.each([
    ["EdDSA", "ed25519"],
    ["RS256", "RSA -pkeyopt rsa_keygen_bits:2048"],
    ["ES256", "EC -pkeyopt ec_paramgen_curve:P-256"],
    ["ES384", "EC -pkeyopt ec_paramgen_curve:P-384"]
  ])("%s", ([algorithm, genpkey]) =>
    Effect.gen(function* () {
      const { path } = folder()
      const run = (command) => openssl(path(), command)
      run(`genpkey -algorithm ${genpkey} -out private.pem`)
      const privateKey = createPrivateKey(readFileSync(path("private.pem")))
      const [pem, der] = [String(run("pkey -in private.pem -pubout")), run("pkey -in private.pem -pubout -outform DER")]
      const certificate = "req -x509 -key private.pem -subj /CN=test -days 1"
      const texts = [
        pem,
        String(run(certificate)),
        String(run(`${certificate} -text`)),
        pem.replace(/^/gm, "    "),
        `${der.toString("base64")}\n`
      ]
      const binaries = [der, run(`${certificate} -outform DER`)]
      if (algorithm === "RS256") {
        texts.push(String(run("rsa -in private.pem -RSAPublicKey_out")))
        binaries.push(run("rsa -in private.pem -RSAPublicKey_out -outform DER"))
      }
      const uses = [
        [{ format: "jwt", algorithm }, algorithm === "EdDSA" ? edDsa(privateKey) : jwt({}, privateKey, algorithm)]
      ]
      if (algorithm === "EdDSA") {
        binaries.push(der.subarray(-32))
        texts.push(`${der.subarray(-32).toString("hex")}\n`)
        uses.push([{ purpose: "public" }, publicToken({}, { privateKey })])
      }
      for (const [options, token] of uses) {
        for (const text of texts) yield* worksAsText(options, text, token)
        for (const bytes of binaries) expect(yield* fromFile(options, bytes, token)).toBe("ok")
        const issuer = yield* issuerWith({ ...options, keyPath: path("private.pem") })
        expect(yield* fromFile(options, pem, yield* issuer.issue({ sub: "a" }))).toBe("ok")
      }
    })
  )

  it.live("of a chain, only the first certificate's key counts", () =>
    Effect.gen(function* () {
      const [leaf, authority] = [newPair("P-256"), newPair("P-256")]
      const { path } = folder({ leaf: leaf.privatePem, authority: authority.privatePem })
      const chain = ["leaf", "authority"]
        .map((name) => openssl(path(), `req -x509 -key ${name} -subj /CN=${name}`))
        .join("")
      expect(yield* fromFile({ format: "jwt" }, chain, jwt({}, leaf.privateKey, "ES256"))).toBe("ok")
      expect(yield* fromFile({ format: "jwt" }, chain, jwt({}, authority.privateKey, "ES256"))).toBe(
        "TokenInvalid:signature"
      )
    })
  )
})

const [rsa, ed] = [pairOf("RSA"), pairOf("Ed25519")]

it.live("a JWK, a JWKS file and a k4.public PASERK", () =>
  Effect.gen(function* () {
    const set = {
      keys: [
        { ...ed.jwk, use: "enc" },
        { ...rsa.jwk, kid: "a" }
      ]
    }
    for (const json of [rsa.jwk, set])
      yield* worksAsText({ format: "jwt" }, JSON.stringify(json, null, 2), jwt({}, rsa.privateKey, "RS256"))
    for (const text of [`k4.public.${ed.jwk.x}\n`, JSON.stringify(ed.jwk)])
      yield* worksAsText({ purpose: "public" }, text, publicToken())
  })
)

it.live("an Ed25519 signing key may be a seed, 64 bytes or a PASERK", () =>
  Effect.gen(function* () {
    const both = Buffer.from(secretPaserk(ed).slice("k4.secret.".length), "base64url")
    for (const key of [both.subarray(0, 32), both, both.toString("hex"), secretPaserk(ed)]) {
      const token = yield* (yield* issuerWith({ purpose: "public", key })).issue({ sub: "a" })
      expect(yield* verdict({ purpose: "public", key: ed.publicPem }, token)).toBe("ok")
    }
  })
)

describe("start-up stops", () => {
  const failure = (options, content) => {
    const keyPath = folder({ key: content }).path("key")
    return Effect.map(startupError(authLayer({ ...options, keyPath })), (error) => {
      expect(error.source).toBe(keyPath)
      expect(error.message).toMatch(/npx effect-token-auth keygen/)
      return error
    })
  }

  it.live.each([
    ...[0, 31, 33, 64].flatMap((size) =>
      [{}, { purpose: "public" }].map((options) => [
        `${size} bytes, ${JSON.stringify(options)}`,
        options,
        Buffer.alloc(size, 0xee),
        32,
        size
      ])
    ),
    ["hex for 64 bytes", {}, `${randomBytes(64).toString("hex")}\n`, 32, 64],
    ["base64 for 16 bytes", {}, `${randomBytes(16).toString("base64")}\n`, 32, 16],
    ["a short PASERK", {}, localPaserk(randomBytes(31)), 32, 31],
    ["a short HMAC secret", hmac, "secret", 32, 6],
    ["an HMAC secret that needs its line break to be long enough", hmac, `${"x".repeat(31)}\n`, 32, 31],
    ["an HMAC secret too short for the largest hash", { ...hmac, algorithm: ["HS256", "HS512"] }, secret, 64, 32],
    ["an empty HMAC secret, even when weak keys are allowed", { ...hmac, allowWeakKey: true }, "\n", 32, 0],
    [
      "RSA of 1024 bits, even when weak keys are allowed",
      { format: "jwt", allowWeakKey: true },
      newPair("RSA", 1024).publicPem,
      256,
      128
    ]
  ])("with KeySizeError for %s", ([, options, content, expected, actual]) =>
    Effect.map(failure(options, content), (error) => {
      expect(error).toMatchObject({ _tag: "KeySizeError", expected, actual })
      expect(error.message).toContain(`has ${actual} bytes and needs ${expected}`)
    })
  )

  const spki = rsa.publicKey.export({ type: "spki", format: "der" })

  it.live.each([
    ["a private key", { format: "jwt" }, rsa.privatePem, /private RSA key.*openssl pkey -pubout.*needs a public/],
    [
      "a private key in DER",
      { format: "jwt" },
      rsa.privateKey.export({ type: "pkcs1", format: "der" }),
      /private RSA key/
    ],
    ["a private JWK", { format: "jwt" }, JSON.stringify(rsa.privateKey.export({ format: "jwk" })), /private RSA key/],
    [
      "an encrypted key",
      { format: "jwt" },
      ed.privateKey.export({ type: "pkcs8", format: "pem", cipher: "aes-128-cbc", passphrase: "p" }),
      /encrypted/
    ],
    ["k4.public for local", {}, `k4.public.${ed.jwk.x}`, /k4\.public key, but v4\.local needs a symmetric key/],
    [
      "k4.local for public",
      { purpose: "public" },
      localPaserk(secret),
      /k4\.local key, but v4\.public needs a public Ed25519 key/
    ],
    ["k4.secret for a verifier", { purpose: "public" }, secretPaserk(ed), /k4\.secret key/],
    ["a PASERK of version 3", {}, localPaserk(secret).replace("k4", "k3"), /k3\.local/],
    ["a PASERK as an HMAC secret", hmac, localPaserk(secret), /k4\.local key, but HS256/],
    [
      "P-384 for ES256",
      { format: "jwt", algorithm: "ES256" },
      pairOf("P-384").publicPem,
      /public P-384 key, but ES256 needs a public P-256 key.*--algorithm ES256/
    ],
    [
      "a JWK for another algorithm",
      { format: "jwt", algorithm: "RS256" },
      JSON.stringify({ ...rsa.jwk, alg: "PS256" }),
      /another algorithm/
    ],
    ...Object.entries({
      PEM: rsa.publicPem,
      DER: spki,
      base64: spki.toString("base64"),
      JWK: JSON.stringify(rsa.jwk)
    }).map(([form, key]) => [
      `a public key in ${form} as an HMAC secret`,
      { ...hmac, keyEncoding: "raw" },
      key,
      /public RSA key, but HS256/
    ]),
    ["a secret with no algorithm", { format: "jwt" }, secret, /set algorithm to HS256/],
    ["half a PEM", { format: "jwt" }, rsa.publicPem.slice(0, 200), /cut short/],
    [
      "an SSH key",
      { format: "jwt" },
      "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA a@b",
      /ssh-keygen/
    ],
    ["text that is not the named encoding", { keyEncoding: "hex" }, "not hex", /is not hex/]
  ])("with KeyLoadError for %s", ([, options, content, message]) =>
    Effect.map(failure(options, content), (error) =>
      expect(error).toMatchObject({ _tag: "KeyLoadError", message: expect.stringMatching(message) })
    )
  )

  it.live("with KeyLoadError for a path that is no key file", () =>
    Effect.gen(function* () {
      const { path } = folder()
      expect((yield* startupError(authLayer({ keyPath: path("absent") }))).message).toMatch(
        /keyPath names .*absent, which does not exist/
      )
      expect((yield* startupError(authLayer({ keyPath: path() }))).message).toMatch(/is a folder/)
    })
  )
})

it.live("allow_weak_key lets a short HMAC secret in", () =>
  Effect.map(verdict({ ...hmac, key: "secret", allowWeakKey: true }, jwt({}, "secret")), (found) =>
    expect(found).toBe("ok")
  )
)

describe("services, each replaced alone", () => {
  const assembled = (loader) =>
    TokenAuth.layerFromServices.pipe(
      Layer.provide([TokenVerifier.layer({ issuer: "me" }), PathMatcher.layer(), RevocationMemory]),
      Layer.provide(loader)
    )

  it.live.each([
    [
      "an app's own KeyLoader",
      Layer.succeed(KeyLoader, {
        load: () => Effect.succeed([{ source: "vault", material: Redacted.make(secret.toString("hex")) }])
      })
    ],
    ["KeyLoader.layer with options", KeyLoader.layer({ key: secret })]
  ])("%s", ([, loader]) =>
    Effect.gen(function* () {
      const auth = yield* service(TokenAuth, assembled(loader))
      expect(yield* outcome(auth.authenticate(localToken({ iss: "me" })))).toBe("ok")
    }).pipe(withEnv({}))
  )

  it.live.each([
    [Effect.fail(new KeyLoadError({ source: "vault", message: "sealed" })), /sealed/],
    [Effect.succeed([]), /no keys/],
    [Effect.succeed([{ source: "vault", material: "short" }]), /^vault holds a key/]
  ])("a KeyLoader without a good key stops start-up (%#)", ([load, message]) =>
    Effect.map(startupError(assembled(Layer.succeed(KeyLoader, { load: () => load }))), (error) =>
      expect(error.message).toMatch(message)
    )
  )
})
