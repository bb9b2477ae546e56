import { inspect } from "node:util"
import { CurrentClaims, CurrentToken, PathMatcher, RevocationMemory, TokenAuth, TokenVerifier } from "effect-token-auth"
import { withClaims } from "effect-token-auth/testing"
import { expect } from "vitest"
import { Cause, Effect, Layer, Redacted } from "../effect/core.js"
import { it } from "../support/it.js"
import { authLayer, claimsFrom, hs256, jwt, someClaims } from "../support/tokens.js"
import { transports } from "../support/transports.js"

const token = Effect.map(CurrentToken, Redacted.value)

const places = { cookie: "token", header: "x-token" }

/** It gives one instance for every token. */
const ownVerifier = (claims = someClaims()) =>
  Layer.provide(TokenAuth.layerFromServicesWith(places), [
    Layer.succeed(TokenVerifier, { verify: () => Effect.succeed(claims) }),
    PathMatcher.layer({}),
    RevocationMemory
  ])

it.live.each(Object.keys(transports))("over %s it is each caller's own, with any verifier", (name) =>
  Effect.gen(function* () {
    for (const services of [authLayer(hs256), ownVerifier()]) {
      const ask = yield* transports[name](services, token)
      const tokens = ["a", "b", "a"].map((sub) => jwt({ sub }))
      expect(yield* Effect.forEach(tokens, ask, { concurrency: 3 })).toEqual(tokens)
    }
  })
)

it.live("it is the one that was checked, from wherever it came", () =>
  Effect.gen(function* () {
    const [inHeader, asBearer, inCookie] = ["a", "b", "c"].map((sub) => jwt({ sub }))
    const headers = [{ cookie: `token=${inCookie}` }, { authorization: `bearer  ${asBearer}` }, { "x-token": inHeader }]
    for (const services of [authLayer({ ...hs256, ...places }), ownVerifier()]) {
      const ask = yield* transports.HttpRouter(services, token)
      expect(yield* Effect.forEach([1, 2, 3], (count) => ask(Object.assign({}, ...headers.slice(0, count))))).toEqual([
        inCookie,
        asBearer,
        inHeader
      ])
    }
  })
)

it.live("it goes with the claims outside a request, and no dump of either shows it", () =>
  Effect.gen(function* () {
    const given = jwt()
    const claims = yield* claimsFrom(hs256, given)
    const found = yield* Effect.provideService(CurrentToken, CurrentClaims, claims)
    expect(Redacted.value(found)).toBe(given)
    expect(inspect([claims, found], { showHidden: true, depth: 9 }) + JSON.stringify([claims, found])).not.toContain(
      given.slice(-20)
    )
    expect(yield* withClaims({ sub: "user:1" })(token)).toMatch(/^v4\.local\./)
    expect(Cause.pretty((yield* Effect.exit(withClaims(someClaims())(token))).cause)).toContain("made in code")
  })
)
