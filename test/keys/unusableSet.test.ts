import { expect } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { it } from "../support/it.js"
import { keyProvider, signer } from "../support/provider.js"
import { authLayer, jwt, newPair, secret, verdict } from "../support/tokens.js"
import { captureLogs } from "../support/world.js"

const a = signer("a")

const warningFor = (options) =>
  Effect.gen(function* () {
    const logs = captureLogs()
    yield* logs.provide(Effect.scoped(Layer.build(authLayer({ audience: "api", ...options }))))
    expect(logs.lines).toEqual([expect.not.stringMatching(/keygen|openssl/)])
    return logs.lines[0]
  })

it.live("the warning says why each key was passed over", () =>
  Effect.gen(function* () {
    const { jwksUrl } = yield* keyProvider([
      newPair("RSA", 1024).jwk,
      { ...a.published, use: "enc" },
      { ...a.published, alg: "ECDH-ES" },
      { kty: "oct", k: secret.toString("base64url") },
      newPair("P-256").privateKey.export({ format: "jwk" })
    ])
    expect(yield* warningFor({ jwksUrl })).toMatch(
      /1024-bit RSA key, and the least is 2048.*not meant for signatures.*"alg" suits no.*a secret key.*a private key/
    )
  })
)

it.live("keys for another algorithm: adding the one that is named works", () =>
  Effect.gen(function* () {
    const { jwksUrl } = yield* keyProvider([a.published])
    const [, named] = /key for (\w+) .*add that to algorithm/.exec(yield* warningFor({ jwksUrl, algorithm: "RS256" }))
    expect(yield* verdict({ jwksUrl, audience: "api", algorithm: ["RS256", named] }, a.token())).toBe("ok")
  })
)

it.live("an empty set: the settings for a shared secret work", () =>
  Effect.gen(function* () {
    const warning = yield* warningFor({ jwksUrl: (yield* keyProvider([])).jwksUrl })
    const [, format, algorithm] = /format = "(\w+)", algorithm = "(\w+)" and key in place of/.exec(warning)
    expect(yield* verdict({ format, algorithm, key: secret, audience: "api" }, jwt({ aud: "api" }))).toBe("ok")
  })
)

it.live("a discovery document as jwks_url: the member that is named works", () =>
  Effect.gen(function* () {
    const jwksUrl = `${(yield* keyProvider([a.published])).url}/.well-known/openid-configuration`
    const [, member] = /set jwks_url to the "(\w+)" in it/.exec(yield* warningFor({ jwksUrl }))
    const document = yield* Effect.promise(async () => (await fetch(jwksUrl)).json())
    expect(yield* verdict({ jwksUrl: document[member], audience: "api" }, a.token())).toBe("ok")
  })
)
