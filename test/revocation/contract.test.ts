import { Revocation, RevocationMemory, RevocationRedis, RevocationTest } from "effect-token-auth"
import { checkRevocationStore } from "effect-token-auth/testing"
import { afterAll, beforeAll, describe, expect, inject } from "vitest"
import { provideNow } from "../../src/compat/runtime.js"
import { Cause, DateTime, Effect, Layer } from "../effect/core.js"
import { it } from "../support/it.js"
import { startRedis } from "../support/redis.js"
import { someClaims } from "../support/tokens.js"
import { startCluster } from "../support/topologies.js"
import { eventually, outcome } from "../support/world.js"

const timeout = "20 seconds"

const stores = [
  ["RevocationMemory", undefined, () => RevocationMemory],
  ["RevocationTest", undefined, () => RevocationTest],
  ["a single Redis", startRedis, ({ url }) => RevocationRedis({ url, timeout })],
  ["a single Redis with the cache", startRedis, ({ url }) => RevocationRedis({ url, timeout, cache: true })],
  ["a three-master Cluster", startCluster, ({ addresses }) => RevocationRedis({ cluster: addresses, timeout })]
]

/** As an instance whose clock says `millis`. */
const at = (millis) => (effect) => provideNow(effect, () => millis)

for (const [name, start, layer] of stores) {
  describe.skipIf(start !== undefined && !inject("hasRedis"))(name, () => {
    let server
    beforeAll(async () => {
      server = await start?.()
    })
    afterAll(() => server?.stop())

    /** By how much a token's entry outlasts it. */
    const margin = start === undefined ? 0 : 59_000

    const test = (title, body) =>
      it.live(title, () =>
        Effect.flatMap(Revocation, (store) =>
          Effect.gen(() => body({ ...store, status: (claims) => outcome(store.check(claims)) }))
        ).pipe(Effect.provide(Layer.suspend(() => layer(server))))
      )

    it.live("keeps the contract", () => Effect.provide(checkRevocationStore(Revocation), layer(server)))

    test("revokes by jti, with exp in any of its forms", function* ({ revoke, status }) {
      const later = Date.now() + 60_000
      for (const exp of [DateTime.makeUnsafe(later), new Date(later), later / 1000, Number.POSITIVE_INFINITY]) {
        const claims = someClaims()
        yield* revoke({ jti: claims.tokenId, exp }, { reason: "" })
        expect(yield* status(claims)).toBe("TokenRevoked")
      }
    })

    test("writes nothing for an expired token", function* ({ revoke, status }) {
      const claims = someClaims()
      yield* revoke({ jti: claims.tokenId, exp: new Date(Date.now() - margin - 1) })
      expect(yield* status(claims)).toBe("ok")
    })

    test("entries end with exp and with keepFor", function* ({ revoke, revokeSubject, status }) {
      const [token, subject, forEver] = Array.from({ length: 3 }, () => someClaims())
      yield* revokeSubject(forEver.sub)
      yield* revoke({ jti: token.tokenId, exp: new Date(Date.now() + 900 - margin) })
      yield* revokeSubject(subject.sub, { keepFor: 900 })
      for (const claims of [token, subject]) yield* eventually(Effect.map(status(claims), (found) => found === "ok"))
      expect(yield* status(forEver)).toBe("TokenRevoked")
    })

    const issuedAt = (sub, millis, fields) => someClaims({ sub, iat: millis && DateTime.makeUnsafe(millis), ...fields })

    test("revokes a subject's tokens up to the moment, and those with no iat", function* ({
      revokeSubject,
      check,
      status
    }) {
      const [{ sub }, now] = [someClaims(), Date.now()]
      yield* at(now)(revokeSubject(sub, { reason: "password change", except: "fresh" }))
      expect(yield* Effect.forEach([now - 1, now, undefined, now + 1], (iat) => status(issuedAt(sub, iat)))).toEqual([
        "TokenRevoked",
        "TokenRevoked",
        "TokenRevoked",
        "ok"
      ])
      expect((yield* Effect.flip(check(issuedAt(sub, now)))).reason).toBe("password change")
      expect(yield* status(issuedAt(sub, now, { tokenId: "fresh" }))).toBe("ok")
      expect(yield* status(someClaims())).toBe("ok")
    })

    test("more checks at once than one request takes each get their own answer", function* ({ revoke, status }) {
      const all = Array.from({ length: 1500 }, () => someClaims())
      yield* Effect.forEach(
        all.filter((_, i) => i % 3 === 0),
        (claims) => revoke(claims),
        { concurrency: 50 }
      )
      expect(yield* Effect.forEach(all, status, { concurrency: "unbounded" })).toEqual(
        all.map((_, i) => (i % 3 === 0 ? "TokenRevoked" : "ok"))
      )
    })

    test("an argument that would revoke nothing is a defect", function* ({ revoke, revokeSubject }) {
      const exp = new Date(Date.now() + 1000)
      for (const call of [
        revoke({ jti: "", exp }),
        revoke({ exp }),
        revoke({ jti: "a", exp: "soon" }),
        revokeSubject(""),
        revokeSubject("a", { keepFor: 0 })
      ]) {
        expect(Cause.pretty((yield* Effect.exit(call)).cause)).toMatch(/IllegalArgument/)
      }
    })
  })
}
