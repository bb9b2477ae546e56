import { setImmediate } from "node:timers/promises"
import { KeyLoader, PathMatcher, RevocationMemory, TokenAuth, TokenVerifier } from "effect-token-auth"
import { Effect, Layer, TestClock } from "../effect/core.js"
import { nodeServer } from "./http.js"
import { openssl } from "./process.js"
import { jwt, newPair } from "./tokens.js"
import { eventually, folder, outcome, service } from "./world.js"

/** A self-signed PEM certificate that carries the pair's public key. */
export const certificateFor = ({ privatePem }) =>
  openssl(folder({ key: privatePem }).path(), "req -x509 -key key -subj /CN=signer").toString()

/** Publishes `keys` as an OpenID provider does. Set `answer` to reply in some other way. */
export const keyProvider = (keys) =>
  Effect.gen(function* () {
    const provider = { keys, fetches: 0, answer: undefined, document: {} }
    const { url } = yield* nodeServer((request, response) => {
      const discovery = request.url.endsWith("/.well-known/openid-configuration")
      if (!discovery) provider.fetches++
      if (provider.answer !== undefined) return provider.answer(response, request)
      response.end(
        JSON.stringify(
          discovery ? { issuer: url, jwks_uri: `${url}/jwks`, ...provider.document } : { keys: provider.keys }
        )
      )
    })
    return Object.assign(provider, { url, jwksUrl: `${url}/jwks` })
  })

/** A key as a provider publishes it, and its tokens for the audience `api`. */
export const signer = (kid) => {
  const pair = newPair("P-256")
  return {
    published: { ...pair.jwk, kid },
    token: (claims) => jwt({ aud: "api", ...claims }, pair.privateKey, "ES256", { kid })
  }
}

/** A service on remote keys. `after` moves the test clock, lets the loads that this starts end, and counts them. */
export const watched = (options) =>
  Effect.gen(function* () {
    const real = yield* service(KeyLoader, KeyLoader.layer(options))
    let [started, ended] = [0, 0]
    const load = (issuer) => {
      started++
      return Effect.ensuring(
        real.load(issuer),
        Effect.sync(() => ended++)
      )
    }
    const auth = yield* service(
      TokenAuth,
      TokenAuth.layerFromServicesWith({}).pipe(
        Layer.provide(TokenVerifier.layer({ audience: "api", ...options })),
        Layer.provide([PathMatcher.layer({}), RevocationMemory, Layer.succeed(KeyLoader, { ...real, load })])
      )
    )
    const idle = eventually(async () => {
      await setImmediate()
      return started === ended
    })
    const after = (duration) =>
      Effect.gen(function* () {
        const before = started
        yield* Effect.all([TestClock.adjust(duration), idle, idle])
        return started - before
      })
    return { ask: (token) => outcome(auth.authenticate(token)), after }
  })
