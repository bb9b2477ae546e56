import { RevocationMemory, TokenAuth, TokenAuthLive } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { describe, expect } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { it } from "../support/it.js"
import { pairKinds } from "../support/keyPairs.js"
import { issuerWith, newPair, pairOf, secret, verdict } from "../support/tokens.js"
import {
  captureLogs,
  eventually,
  folder,
  outcome,
  service,
  startupError,
  withEnv,
  withSettings
} from "../support/world.js"

const verifying = Layer.provide(TokenAuthLive, RevocationMemory)

const both = Layer.merge(verifying, TokenIssuer.layer())

const roundTrip = Effect.gen(function* () {
  return yield* (yield* TokenAuth).authenticate(yield* (yield* TokenIssuer).issue({ sub: "user:1" }))
}).pipe(Effect.provide(both))

describe.each(pairKinds)("$name", ({ options, toml, type, fileOf, pair }) => {
  const other = newPair(type)
  const files = { key: fileOf(pair), pub: pair.publicPem, "other.key": fileOf(other), "other.pub": other.publicPem }
  const under = (lines, variables) => withSettings(`[token]\n${lines.join("\n")}`, files, variables)
  const failure = (lines, layer = both) => Effect.map(under(lines)(startupError(layer)), ({ message }) => message)

  it.live("signing_key_path alone signs and verifies, with the issuer and the audience", () =>
    Effect.gen(function* () {
      const claims = yield* under([toml, 'signing_key_path = "key"', 'issuer = "a"', 'audience = "b"'])(roundTrip)
      expect(claims).toMatchObject({ iss: "a", aud: ["b"] })
    })
  )

  it.live("it is a variable and an option too", () =>
    Effect.gen(function* () {
      const signingKeyPath = folder(files).path("key")
      yield* under([toml, 'key_path = "pub"'], { TOKEN_SIGNING_KEY_PATH: signingKeyPath })(roundTrip)
      const layers = [
        TokenIssuer.layer({ ...options, signingKeyPath, key: pair.publicPem }),
        TokenIssuer.layerConfig({ ...options, signingKeyPath })
      ]
      for (const layer of layers) {
        const token = yield* (yield* withEnv({})(service(TokenIssuer, layer))).issue({ sub: "user:1" })
        expect(yield* verdict({ ...options, signingKeyPath }, token)).toBe("ok")
      }
    })
  )

  it.live("the first of a list signs, and each verifies, by its public half too", () =>
    Effect.gen(function* () {
      const { path } = folder(files)
      const tokenOf = (...names) =>
        Effect.flatMap(issuerWith({ ...options, signingKeyPath: names.map(path) }), ({ issue }) => issue({ sub: "a" }))
      const [first, second] = [yield* tokenOf("key", "other.pub"), yield* tokenOf("other.key", "key")]
      const verdicts = (keys) => Effect.forEach([first, second], (token) => verdict({ ...options, ...keys }, token))
      expect(yield* verdicts({ keyPath: path("pub") })).toEqual(["ok", expect.stringMatching(/^TokenInvalid/)])
      expect(yield* verdicts({ signingKeyPath: ["key", "other.pub"].map(path) })).toEqual(["ok", "ok"])
    })
  )

  it.live("beside public keys, TokenAuth neither opens nor believes it", () =>
    Effect.gen(function* () {
      const token = yield* (yield* issuerWith({ ...options, key: files.key })).issue({ sub: "user:1" })
      const verdictUnder = (...lines) =>
        Effect.flatMap(under([toml, ...lines])(service(TokenAuth, verifying)), (auth) =>
          outcome(auth.authenticate(token))
        )
      expect(yield* verdictUnder('public_key_path = "pub"', 'signing_key_path = "absent"')).toBe("ok")
      expect(yield* verdictUnder('public_key_path = "other.pub"', 'signing_key_path = "key"')).toMatch(/^TokenInvalid/)
    })
  )

  it.live("an option's key signs in place of the file's", () =>
    Effect.gen(function* () {
      const layer = TokenIssuer.layerConfig({ key: files["other.key"] })
      const { issue } = yield* under([toml, 'signing_key_path = "key"'])(service(TokenIssuer, layer))
      expect(yield* verdict({ ...options, key: other.publicPem }, yield* issue({ sub: "a" }))).toBe("ok")
    })
  )

  it.live.each([
    [
      [toml, 'public_key_path = "pub"'],
      /add signing_key_path/,
      [toml, 'public_key_path = "pub"', 'signing_key_path = "key"']
    ],
    [['signing_key_path = "key"'], toml, [toml, 'signing_key_path = "key"']],
    [['key_path = "key"'], `name it in signing_key_path, with ${toml}`, [toml, 'signing_key_path = "key"']],
    [[toml, 'key_path = "key"'], /signing_key_path/, [toml, 'signing_key_path = "key"']],
    [
      [toml, 'signing_key_path = ["pub", "other.key"]'],
      /private key first/,
      [toml, 'signing_key_path = ["other.key", "pub"]']
    ]
  ])("following the advice on a mistake mends it: %j", ([wrong, advice, mended]) =>
    Effect.gen(function* () {
      expect(yield* failure(wrong)).toMatch(advice)
      expect(yield* under(mended)(outcome(roundTrip))).toBe("ok")
    })
  )

  it.live.each(['issuer = "a"', 'audience = "b"'])("start-up warns of an issuer from code that lacks %j", (line) =>
    Effect.gen(function* () {
      const warningsOf = (layer) => {
        const logs = captureLogs()
        const build = under([toml, 'public_key_path = "pub"', line])(Effect.scoped(Layer.build(layer)))
        return Effect.map(logs.provide(build), () => logs.matching(/^WARN.*layerConfig/).length)
      }
      const [lacking, mended] = [TokenIssuer.layer, TokenIssuer.layerConfig].map((of) =>
        of({ ...options, key: files.key })
      )
      const layers = [
        Layer.provide(lacking, verifying),
        Layer.provide(verifying, lacking),
        Layer.merge(verifying, mended)
      ]
      expect(yield* Effect.forEach(layers, warningsOf)).toEqual([1, 1, 0])
    })
  )

  it.live.each([
    ['["key", "other.key"]', '"pub"', /would refuse/],
    ['"key"', '["pub", "other.pub"]', /still lets in/]
  ])("start-up warns when the two lists differ, until the public one is removed: %j", ([signing, verifying, harm]) =>
    Effect.gen(function* () {
      const warningsUnder = (...lines) => {
        const logs = captureLogs()
        const settings = under([toml, `signing_key_path = ${signing}`, ...lines])
        return Effect.map(logs.provide(settings(roundTrip)), () => logs.matching(/^WARN/))
      }
      expect(yield* warningsUnder(`public_key_path = ${verifying}`)).toEqual([expect.stringMatching(harm)])
      expect([
        yield* warningsUnder(`public_key_path = ${signing.replace(/key"/g, 'pub"')}`),
        yield* warningsUnder()
      ]).toEqual([[], []])
    })
  )

  it.live("so does a reload that replaces the private key alone", () =>
    Effect.gen(function* () {
      const [{ path, write }, logs] = [folder(files), captureLogs()]
      const paths = { signingKeyPath: path("key"), publicKeyPath: path("pub") }
      yield* logs.provide(issuerWith({ ...options, ...paths, reloadInterval: 10 }))
      expect(logs.matching(/^WARN/)).toEqual([])
      write("key", files["other.key"])
      yield* eventually(() => logs.matching(/^WARN.*still lets in/).length === 1)
    })
  )
})

it.live.each(["", 'format = "jwt"\nalgorithm = "HS256"'])(
  "a shared key is sent to key_path, and works there: %j",
  (toml) =>
    Effect.gen(function* () {
      const under = (name) => withSettings(`[token]\n${toml}\n${name} = "key"`, { key: secret })
      expect((yield* under("signing_key_path")(startupError(both))).message).toMatch(/rename it to key_path/)
      expect(yield* under("key_path")(outcome(roundTrip))).toBe("ok")
    })
)

describe("32 bare bytes", () => {
  const [own, other] = [pairOf("Ed25519"), newPair("Ed25519")]
  const hexOf = (member) => Buffer.from(member, "base64url").toString("hex")
  const files = {
    key: own.privatePem,
    seed: hexOf(own.privateKey.export({ format: "jwk" }).d),
    pub: own.publicPem,
    bare: hexOf(other.jwk.x),
    pem: other.publicPem
  }
  const under = (line, kind = 'purpose = "public"') => withSettings(`[token]\n${kind}\n${line}`, files)

  it.live.each(['"bare"', '["bare", "key"]', '["key", "bare"]'])(
    "are not taken for a seed, since anyone could sign with a public key: %s",
    (list) =>
      Effect.gen(function* () {
        for (const kind of ['purpose = "public"', 'format = "jwt"\nalgorithm = "EdDSA"'])
          for (const layer of [verifying, TokenIssuer.layer()]) {
            const { message } = yield* under(`signing_key_path = ${list}`, kind)(startupError(layer))
            expect(message).toMatch(/32 bare bytes.*save it as PEM.*layerConfig as keyPath/)
          }
      })
  )

  it.live("work in either way that the refusal advises", () =>
    Effect.gen(function* () {
      expect(yield* under('signing_key_path = ["key", "pem"]')(outcome(roundTrip))).toBe("ok")
      const layer = TokenIssuer.layerConfig({ keyPath: folder(files).path("seed") })
      const { issue } = yield* under('public_key_path = "pub"')(service(TokenIssuer, layer))
      expect(yield* verdict({ purpose: "public", key: files.pub }, yield* issue({ sub: "a" }))).toBe("ok")
    })
  )
})

it.live("the advice on a bad replacement names the algorithm of the key in use", () =>
  Effect.gen(function* () {
    const [{ path, write }, logs] = [folder({ key: pairOf("P-256").privatePem }), captureLogs()]
    yield* logs.provide(issuerWith({ format: "jwt", signingKeyPath: path("key"), reloadInterval: 10 }))
    write("key", "no key\n")
    yield* eventually(() => logs.matching(/^WARN/).length > 0)
    expect(logs.matching(/^WARN/)[0]).toContain("keygen --algorithm ES256")
  })
)
