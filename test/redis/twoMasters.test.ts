import { setImmediate } from "node:timers/promises"
import { RevocationMemory } from "effect-token-auth"
import { describe, expect, inject } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { startRedis } from "../support/redis.js"
import { startRelay } from "../support/relay.js"
import { openSessions, sessionLayers } from "../support/sessions.js"
import { at, revokeAt, storeOn, works } from "../support/stores.js"
import { someClaims } from "../support/tokens.js"
import { isInStep } from "../support/topologies.js"
import { captureLogs, eventually, outcome, quietly, running } from "../support/world.js"

/** New connections go to these in turn. */
const leadTo = (relay, ...servers) => {
  const before = relay.links.length
  Object.defineProperty(relay, "target", { get: () => servers[(relay.links.length - before) % servers.length].port })
}

const quickToSync = () => startRedis(["repl-diskless-sync-delay 0"])

/** A failover: the new master, and the one that it was promoted from. */
const failedOver = Effect.gen(function* () {
  const [old, next] = [yield* running(quickToSync), yield* running(startRedis)]
  yield* at(next, "REPLICAOF", "127.0.0.1", old.port)
  yield* eventually(() => isInStep(next))
  yield* at(next, "REPLICAOF", "NO", "ONE")
  return [next, old]
})

/** The true master and the stale one, by what they show of their past. */
const pairs = {
  unrelated: Effect.all([running(startRedis), running(startRedis)]),
  "both promoted": Effect.map(Effect.all([failedOver, failedOver]), ([[one], [other]]) => [one, other]),
  "failed over": failedOver,
  "restarted from a snapshot": Effect.tap(failedOver, ([, old]) =>
    Effect.andThen(
      at(old, "SAVE"),
      Effect.promise(() => old.kill().then(old.start))
    )
  )
}

/** `open` connects to the true master. Then its connection breaks, and the address leads to both in turn, the stale one first. */
const contested = (open, pair = "unrelated") =>
  Effect.gen(function* () {
    const [[real, stale], logs] = [yield* pairs[pair], captureLogs()]
    const relay = yield* running(() => startRelay(real.port))
    const user = yield* logs.provide(open(relay.url))
    leadTo(relay, stale, real)
    relay.links[0].near.destroy()
    yield* eventually(() => logs.matching(/^WARN.*second server that claims/).length > 0, 10)
    return { real, stale, relay, user, logs, demote: (one, to) => at(one, "REPLICAOF", "127.0.0.1", to.port) }
  })

describe.skipIf(!inject("hasRedis"))("while one address leads to two masters", () => {
  it.live("a revocation at either counts", () =>
    Effect.gen(function* () {
      const { real, stale, user: store } = yield* contested((url) => storeOn({ url }))
      for (const [one, other] of [
        [real, stale],
        [stale, real]
      ]) {
        const [token, ofSubject] = [someClaims(), someClaims({ sub: `${one.port}` })]
        yield* revokeAt(one, token)
        for (const [server, before] of [
          [one, Date.now() + 1000],
          [other, 1]
        ])
          yield* at(server, "SET", `token:revoked-sub:${one.port}`, JSON.stringify({ v: 1, before }))
        expect(yield* Effect.forEach([token, ofSubject, someClaims()], store.status)).toEqual([
          "TokenRevoked",
          "TokenRevoked",
          "ok"
        ])
      }
    })
  )

  it.live.each([{ which: "real" }, { which: "real, stale" }, { which: "stale, real" }])(
    "the stale one is not believed alone when connections break: $which",
    ({ which }) =>
      Effect.gen(function* () {
        const { real, stale, relay, user: store, logs } = yield* contested((url) => storeOn({ url }))
        const claims = someClaims()
        yield* revokeAt(real, claims)
        for (const turns of [0, 1, 2, 3, 50]) {
          leadTo(relay, ...Array(5).fill(stale), real)
          for (const name of which.split(", "))
            for (const { near, far } of relay.links) if (far.remotePort === { real, stale }[name].port) near.destroy()
          for (let turn = 0; turn < turns; turn++) yield* Effect.promise(() => setImmediate())
          yield* store.settlesOn(claims, "TokenRevoked")
        }
        expect(logs.matching(/has moved/)).toEqual([])
      })
  )

  it.live("nothing is decided while the one that may be true is out of reach", () =>
    Effect.gen(function* () {
      const { real, stale, relay, user: store, logs } = yield* contested((url) => storeOn({ url }), "failed over")
      const claims = someClaims()
      yield* revokeAt(real, claims)
      leadTo(relay, stale)
      for (const { near, far } of relay.links) if (far.remotePort === real.port) near.destroy()
      const [dials, refused] = [relay.links.length, ["RevocationUnavailable", "RevocationUnavailable"]]
      // Past the first looks, and some that follow.
      while (relay.links.length < dials + 10) {
        expect([yield* store.status(claims), yield* outcome(store.revoke(someClaims()))]).toEqual(refused)
        yield* Effect.sleep("100 millis")
      }
      for (const { near } of relay.links) near.destroy()
      yield* eventually(() => relay.links.length > dials + 20)
      expect([yield* store.status(claims), logs.matching(/may be the true one|answers again/)]).toEqual([
        "RevocationUnavailable",
        [expect.stringMatching(/^WARN.*may be the true one/)]
      ])
      leadTo(relay, stale, real)
      yield* store.settlesOn(claims, "TokenRevoked")
    })
  )

  it.live.each(["failed over", "restarted from a snapshot"])(
    "the replaced one is not missed when it goes: %s",
    (pair) =>
      Effect.gen(function* () {
        const { stale, user: store } = yield* contested((url) => storeOn({ url }), pair)
        yield* Effect.promise(stale.kill)
        yield* works(store)
      })
  )

  it.live.each([
    { why: "it was promoted from the other", pair: "failed over", route: ["real", ...Array(50).fill("stale")] },
    { why: "the address has led to it again", pair: "unrelated", route: ["real", "stale"] }
  ])("the one that we knew first is missed too, when $why", ({ pair, route }) =>
    Effect.gen(function* () {
      const [[real, stale], claims] = [yield* pairs[pair], someClaims()]
      const relay = yield* running(() => startRelay(real.port))
      leadTo(relay, ...route.map((name) => ({ real, stale })[name]))
      yield* revokeAt(real, claims)
      const store = yield* storeOn({ url: relay.url })
      expect(yield* store.status(claims)).toBe("TokenRevoked")
      leadTo(relay, stale)
      for (const { near, far } of relay.links) if (far.remotePort === real.port) near.destroy()
      expect(yield* store.status(claims)).toBe("RevocationUnavailable")
    }).pipe(quietly)
  )

  it.live("an instance that starts then, at the stale one, finds the other", () =>
    Effect.gen(function* () {
      const [real, stale, claims] = [yield* running(startRedis), yield* running(startRedis), someClaims()]
      const relay = yield* running(() => startRelay(real.port))
      leadTo(relay, stale, real)
      yield* revokeAt(real, claims)
      expect(yield* (yield* storeOn({ url: relay.url })).status(claims)).toBe("TokenRevoked")
    }).pipe(quietly)
  )

  it.live("a logout and a used proof reach both, and last when the stale one is demoted", () =>
    Effect.gen(function* () {
      const { real, stale, user: store, demote } = yield* contested((url) => storeOn({ url }))
      const claims = someClaims()
      yield* store.revoke(claims)
      for (const one of [real, stale]) {
        expect(yield* at(one, "EXISTS", `token:revoked:${claims.tokenId}`)).toBe("1")
        yield* at(one, "SET", `token:once:${one.port}`, "used")
        expect(yield* store.putOnce(`${one.port}`, "1", 60_000)).toBe("used")
      }
      yield* demote(stale, real)
      yield* store.settlesOn(claims, "TokenRevoked")
    })
  )

  it.live("a logout does not do without one that has too few replicas and was promoted too", () =>
    Effect.gen(function* () {
      const { real, user: store } = yield* contested((url) => storeOn({ url }), "both promoted")
      yield* at(real, "CONFIG", "SET", "min-replicas-to-write", 1)
      expect(yield* outcome(store.revoke(someClaims()))).toBe("RevocationUnavailable")
    })
  )

  it.live.each(["failed over", "restarted from a snapshot"])(
    "a logout does without one that has too few replicas only if it was replaced, and fails at any other refusal: %s",
    (pair) =>
      Effect.gen(function* () {
        const { real, stale, user: store } = yield* contested((url) => storeOn({ url }), pair)
        const logOutAfter = (server, ...setting) =>
          Effect.andThen(at(server, "CONFIG", "SET", ...setting), outcome(store.revoke(someClaims())))
        expect([
          yield* logOutAfter(stale, "min-replicas-to-write", 1),
          yield* logOutAfter(real, "min-replicas-to-write", 1),
          yield* logOutAfter(stale, "min-replicas-to-write", 0),
          yield* logOutAfter(real, "min-replicas-to-write", 0),
          yield* logOutAfter(stale, "maxmemory", 1)
        ]).toEqual(["ok", "RevocationUnavailable", "RevocationUnavailable", "ok", "RevocationUnavailable"])
      })
  )

  it.live("sessions wait until one is left, and a move is logged", () =>
    Effect.gen(function* () {
      const open = (url) =>
        openSessions(sessionLayers(RevocationMemory, { service: "a", redis: { url, timeout: "20 seconds" } }))
      const { real, stale, user: sessions, logs, demote } = yield* contested(open)
      const start = outcome(sessions.start({ sub: "a" }))
      expect([yield* start, yield* at(stale, "KEYS", "*session*")]).toEqual(["RevocationUnavailable", ""])
      yield* demote(real, stale)
      yield* eventually(
        Effect.map(start, (found) => found === "ok"),
        12
      )
      expect(logs.matching(/^INFO.*master has moved/)).toHaveLength(1)
    })
  )
})
