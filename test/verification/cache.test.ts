import { KeyLoader, Revocation, TokenAuth, TokenVerifier } from "effect-token-auth"
import { expect } from "vitest"
import { BoundedCache } from "../../src/util/BoundedCache.js"
import { Effect, Layer, TestClock } from "../effect/core.js"
import { it } from "../support/it.js"
import { authLayer, flipBit, hs256, jwt } from "../support/tokens.js"
import { metricCount, outcome, service } from "../support/world.js"

const verifierWith = (options) =>
  service(TokenVerifier, Layer.provide(TokenVerifier.layer({ ...hs256, ...options }), KeyLoader.layer()))

// A token that is verified again gives another instance of its claims.

it.live("a repeat is answered from the cache, unless that is off", () =>
  Effect.gen(function* () {
    const [on, off, token] = [yield* verifierWith({}), yield* verifierWith({ cacheSize: 0 }), jwt()]
    const before = metricCount("token_auth_cache_lookups_total", { cache: "tokens", result: "hit" })
    expect(yield* on.verify(token)).toBe(yield* on.verify(token))
    expect(yield* off.verify(token)).not.toBe(yield* off.verify(token))
    expect(metricCount("token_auth_cache_lookups_total", { cache: "tokens", result: "hit" }) - before).toBe(1)
  })
)

it.live("the key is the whole token, and each verifier has its own cache", () =>
  Effect.gen(function* () {
    const [lenient, strict, token] = [yield* verifierWith({}), yield* verifierWith({ audience: "a" }), jwt()]
    yield* lenient.verify(token)
    expect(yield* outcome(strict.verify(token))).toBe("TokenInvalid:audience")
    for (const part of [1, 2])
      expect(yield* outcome(lenient.verify(flipBit(token, part)))).toBe("TokenInvalid:signature")
  })
)

it.effect("time is checked on every hit, also when the clock goes back", () =>
  Effect.gen(function* () {
    const [verifier, token] = [yield* verifierWith({}), jwt({ nbf: 1000, exp: 2000 })]
    const at = (seconds) => Effect.andThen(TestClock.setTime(seconds * 1000), outcome(verifier.verify(token)))
    expect(yield* Effect.forEach([1000, 0, 1999, 2000], at)).toEqual([
      "ok",
      "TokenInvalid:not-yet-valid",
      "ok",
      "TokenExpired"
    ])
  })
)

it.live("revocation is checked on every hit", () =>
  Effect.gen(function* () {
    const [auth, token] = [yield* TokenAuth, jwt()]
    yield* (yield* Revocation).revoke(yield* auth.authenticate(token))
    expect(yield* outcome(auth.authenticate(token))).toBe("TokenRevoked")
  }).pipe(Effect.provide(authLayer(hs256)))
)

it.live("junk can't push good entries out, and good tokens can", () =>
  Effect.gen(function* () {
    const [verifier, token] = [yield* verifierWith({ cacheSize: 2 }), jwt()]
    const first = yield* verifier.verify(token)
    for (let i = 0; i < 20; i++)
      yield* Effect.forEach([flipBit(jwt({ i })), jwt({ i, exp: 1 })], (junk) => Effect.flip(verifier.verify(junk)))
    expect(yield* verifier.verify(token)).toBe(first)
    for (const i of [1, 2]) yield* verifier.verify(jwt({ i }))
    expect(yield* verifier.verify(token)).not.toBe(first)
  })
)

it.live("large tokens are bounded by bytes before entries", () =>
  Effect.gen(function* () {
    const verifier = yield* verifierWith({ cacheSize: 10 })
    const tokens = [1, 2, 3].map((i) => jwt({ i, filler: "x".repeat(15_000) }))
    const seen = yield* Effect.forEach(tokens, verifier.verify)
    expect(yield* verifier.verify(tokens[2])).toBe(seen[2])
    expect(yield* verifier.verify(tokens[0])).not.toBe(seen[0])
  })
)

it.live("concurrent first sights verify once", () =>
  Effect.gen(function* () {
    const verifier = yield* verifierWith({})
    expect(
      new Set(yield* Effect.forEach(Array(100).fill(jwt()), verifier.verify, { concurrency: "unbounded" })).size
    ).toBe(1)
  })
)

it("the bounded map keeps its newest entries through any amount of churn", () => {
  const cache = new BoundedCache(3, 100, (key) => (key === "too large" ? 101 : 1))
  for (let i = 0; i < 5000; i++) {
    cache.set(`k${i}`, i)
    if (i % 7 === 0) cache.delete(`k${i - 1}`)
    if (i === 2500) cache.clear()
  }
  cache.set("too large", 0)
  expect([4995, 4996, 4997, 4998, 4999].map((i) => cache.get(`k${i}`))).toEqual([
    undefined,
    4996,
    undefined,
    4998,
    4999
  ])
  expect(cache.get("too large")).toBeUndefined()
})
