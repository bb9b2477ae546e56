import { setImmediate } from "node:timers/promises"
import { Redis } from "ioredis"
import { describe, expect, inject } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { freePort, startRedis } from "../support/redis.js"
import { startRelay } from "../support/relay.js"
import { at, ownClient, revokeAt, storeOn, works } from "../support/stores.js"
import { someClaims } from "../support/tokens.js"
import { captureLogs, eventually, metricCount, outcome, quietly, running } from "../support/world.js"

/** An address that leads to `old`, until `move` has it lead new connections to `next`. */
const movingAddress = (config) =>
  Effect.gen(function* () {
    const [old, next] = [yield* running(() => startRedis(config)), yield* running(() => startRedis(config))]
    const relay = yield* running(() => startRelay(old.port))
    const nowhere = yield* Effect.promise(freePort)
    return {
      old,
      next,
      relay,
      demote: at(old, "REPLICAOF", "127.0.0.1", nowhere),
      move: Effect.sync(() => Object.assign(relay, { target: next.port }))
    }
  })

const hits = () => metricCount("token_auth_cache_lookups_total", { cache: "revocations", result: "hit" })

/** Fresh claims whose answer has just come from the cache. */
const cachedIn = (store) => {
  const [claims, before] = [someClaims(), hits()]
  return Effect.as(eventually(Effect.map(store.status(claims), () => hits() > before)), claims)
}

const turnsRevoked = (store, claims, seconds) =>
  eventually(
    Effect.map(store.status(claims), (found) => found === "TokenRevoked"),
    seconds
  )

describe.skipIf(!inject("hasRedis"))("a single server", () => {
  it.live("that hangs up just before a check is asked again", () =>
    Effect.gen(function* () {
      const { relay } = yield* movingAddress()
      const store = yield* storeOn({ url: relay.url })
      for (const turns of [0, 1, 2, 3]) {
        for (const { near } of relay.links) near.destroy()
        for (let turn = 0; turn < turns; turn++) yield* Effect.promise(() => setImmediate())
        expect([turns, yield* store.status()]).toEqual([turns, "ok"])
      }
    }).pipe(quietly)
  )

  it.live.each([
    ["by ROLE", [], (url) => Effect.succeed({ url })],
    ["by INFO", ["user default on nopass ~* &* +@all -role"], (url) => Effect.succeed({ url })],
    [
      "on the app's own client",
      [],
      (url) =>
        Effect.map(
          ownClient(() => new Redis(url)),
          (client) => ({ client })
        )
    ]
  ])("that is demoted is never believed again, %s", ([, config, options]) =>
    Effect.gen(function* () {
      const { next, relay, demote, move } = yield* movingAddress(config)
      const [store, claims] = [yield* storeOn(yield* options(relay.url)), someClaims()]
      expect(yield* store.status(claims)).toBe("ok")
      yield* Effect.all([demote, revokeAt(next, claims)])
      expect(yield* store.status(claims)).toBe("RevocationUnavailable")
      yield* move
      yield* store.settlesOn(claims, "TokenRevoked")
    }).pipe(quietly)
  )

  it.live("that is a replica is refused by name, for reads and for a write that would change nothing", () => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const { old, demote } = yield* movingAddress()
      const [store, claims] = [yield* storeOn({ url: old.url }), someClaims()]
      yield* Effect.all([revokeAt(old, claims), demote])
      expect(yield* outcome(store.revoke(claims))).toBe("RevocationUnavailable")
      expect(yield* (yield* storeOn({ url: old.url })).status()).toBe("RevocationUnavailable")
      expect(logs.lines).toEqual(Array(2).fill(expect.stringMatching(/is a replica/)))
    }).pipe(logs.provide)
  })

  it.live("that tells its role to nobody still works, with a warning", () => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const { url } = yield* running(() => startRedis(["user default on nopass ~* &* +@all -role -info"]))
      yield* works(yield* storeOn({ url, cache: true }))
      expect(logs.lines).toEqual([
        expect.stringMatching(/^WARN .*neither ROLE nor INFO/),
        expect.stringMatching(/^WARN .*cache = true is not in effect/)
      ])
    }).pipe(logs.provide)
  })

  it.live("that is demoted no longer vouches for the cache", () =>
    Effect.gen(function* () {
      const { relay, demote } = yield* movingAddress()
      const store = yield* storeOn({ url: relay.url, cache: true })
      const claims = yield* cachedIn(store)
      yield* demote
      yield* eventually(Effect.isFailure(store.check(claims)), 10)
    }).pipe(quietly)
  )

  it.live.each(["reads", "invalidations"])(
    "whose address moves takes the cache along, when only the link for %s is closed",
    (closed) =>
      Effect.gen(function* () {
        const { next, relay, move, demote } = yield* movingAddress()
        const store = yield* storeOn({ url: relay.url, cache: true })
        yield* cachedIn(store)
        const links = relay.links.length
        yield* move
        relay.links.find(({ sent }) => sent.includes("TRACKING") === (closed !== "reads")).near.destroy()
        yield* eventually(() => relay.links.length > links)
        const early = someClaims()
        yield* Effect.andThen(revokeAt(next, early), turnsRevoked(store, early, 10))
        yield* demote
        const claims = yield* cachedIn(store)
        yield* revokeAt(next, claims)
        yield* turnsRevoked(store, claims, 10)
      }).pipe(quietly)
  )

  it.live("that is no Redis at all is an outage", () =>
    Effect.gen(function* () {
      const { relay } = yield* movingAddress()
      const store = yield* storeOn({ url: relay.url })
      for (const junk of ["HTTP/1.1 400 Bad Request\r\n\r\n", "+an answer that nobody asked for\r\n"]) {
        const open = () => relay.links.filter(({ near }) => !near.destroyed)
        // Those that looked for a second master close by themselves.
        yield* eventually(() => open().length === 1)
        const [link] = open()
        link.near.write(junk)
        yield* eventually(() => link.near.destroyed)
        yield* store.settlesOn(someClaims(), "ok")
      }
    }).pipe(quietly)
  )
})
