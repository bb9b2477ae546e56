import { randomBytes, randomUUID } from "node:crypto"
import {
  KeyLoader,
  PathMatcher,
  Revocation,
  RevocationMemory,
  RevocationRedis,
  TokenAuth,
  TokenVerifier
} from "effect-token-auth"
import fc from "fast-check"
import { afterAll, beforeAll, describe, expect, inject, it } from "vitest"
import { Clock, Effect, Layer, TestClock, testClock } from "../effect/core.js"
import { forAll, timeout } from "../support/properties.js"
import { startRedis } from "../support/redis.js"
import { jwt } from "../support/tokens.js"
import { eventually, metricCount, outcome, quietly } from "../support/world.js"

const keys = [0, 1, 2].map(() => randomBytes(32))
const sub = fc.constantFrom("a", "b")
const minutes = fc.integer({ min: 1, max: 4 })

const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ issue: sub, key: fc.nat(2), minutes }) },
  { weight: 2, arbitrary: fc.record({ revoke: fc.nat() }) },
  { weight: 1, arbitrary: fc.record({ revokeSubject: sub }) },
  { weight: 1, arbitrary: fc.record({ rotate: fc.subarray([0, 1, 2], { minLength: 1 }) }) },
  { weight: 2, arbitrary: fc.record({ wait: minutes }) }
)

const reloads = () => metricCount("token_auth_reloads_total", { what: "keys", result: "changed" })

/** After each step, every token so far gets the answer of a plain model, from each of the services. */
const agree = (stores) => (steps) =>
  Effect.gen(function* () {
    let listed = [0, 1]
    const loader = Layer.succeed(KeyLoader, {
      load: () => Effect.sync(() => listed.map((i) => ({ source: `${i}`, material: keys[i] })))
    })
    const services = yield* Effect.forEach(stores(), ([cacheSize, store]) =>
      TokenAuth.layerFromServicesWith({}).pipe(
        Layer.provide([
          TokenVerifier.layer({ format: "jwt", algorithm: "HS256", cacheSize, reloadInterval: "1 minute" }),
          PathMatcher.layer({})
        ]),
        Layer.provide(loader),
        Layer.provideMerge(store),
        Layer.build,
        Effect.flatMap((context) => Effect.provide(Effect.all([TokenAuth, Revocation]), context))
      )
    )
    const everywhere = (write) => Effect.forEach(services, ([, revocation]) => write(revocation))
    const seconds = Effect.map(Clock.currentTimeMillis, (millis) => millis / 1000)
    const tokens = []

    for (const { issue, key, minutes, revoke, revokeSubject, rotate, wait } of steps) {
      const now = yield* seconds
      if (issue) {
        const claims = { sub: issue, jti: `t${tokens.length}`, iat: now, exp: now + minutes * 60 }
        tokens.push({ ...claims, key, text: jwt(claims, keys[key]) })
      } else if (revokeSubject) {
        yield* everywhere((store) => store.revokeSubject(revokeSubject))
        for (const token of tokens) token.revoked ||= token.sub === revokeSubject
        yield* TestClock.adjust(1000)
      } else if (wait) {
        yield* TestClock.adjust(`${wait} minutes`)
      } else if (rotate && String(rotate) !== String(listed)) {
        const done = reloads() + services.length
        listed = rotate
        yield* TestClock.adjust("1 minute")
        yield* eventually(() => reloads() === done)
      } else if (revoke !== undefined && tokens.length > 0) {
        const token = Object.assign(tokens[revoke % tokens.length], { revoked: true })
        yield* everywhere((store) => store.revoke(token))
      }

      const later = yield* seconds
      const expected = tokens.map(({ key, exp, revoked }) =>
        !listed.includes(key)
          ? "TokenInvalid:signature"
          : exp <= later
            ? "TokenExpired"
            : revoked
              ? "TokenRevoked"
              : "ok"
      )
      for (const [{ authenticate }] of services)
        expect(yield* Effect.forEach(tokens, ({ text }) => outcome(authenticate(text)))).toEqual(expected)
    }
  }).pipe(Effect.scoped, Effect.provide(testClock), quietly)

const steps = fc.array(step, { minLength: 5, maxLength: 25, size: "max" })

it(
  "any sequence of steps gets the same answers with the token cache off, tiny and on",
  () =>
    forAll(
      steps,
      25,
      agree(() => [0, 2, 1000].map((size) => [size, RevocationMemory]))
    ),
  timeout
)

describe.skipIf(!inject("hasRedis"))("on Redis", () => {
  let redis
  beforeAll(async () => {
    redis = await startRedis()
  })
  afterAll(() => redis.stop())

  const store = (cache) => RevocationRedis({ url: redis.url, prefix: randomUUID(), cache, timeout: "20 seconds" })

  it(
    "and with both caches off and on",
    () =>
      forAll(
        steps,
        15,
        agree(() => [
          [0, store(false)],
          [1000, store(true)]
        ])
      ),
    timeout
  )
})
