import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { startRedis } from "../support/redis.js"
import { startRelay } from "../support/relay.js"
import { at, revokeAt, storeOn } from "../support/stores.js"
import { someClaims } from "../support/tokens.js"
import { isInStep } from "../support/topologies.js"
import { captureLogs, eventually, running } from "../support/world.js"

it.live("an address that moves is followed, though no connection closes and the old server stays a master", () => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const [old, next] = [yield* running(startRedis), yield* running(startRedis)]
    const relay = yield* running(() => startRelay(old.port))
    const [store, claims] = [yield* storeOn({ url: relay.url }), someClaims()]
    relay.target = next.port
    yield* revokeAt(next, claims)
    yield* eventually(
      Effect.map(store.status(claims), (found) => found === "TokenRevoked"),
      25
    )
    yield* eventually(() => relay.links[0].near.destroyed, 40)
    expect(logs.lines).toEqual([
      expect.stringMatching(/^WARN.*second server/),
      expect.stringMatching(/^INFO.*has moved/)
    ])
  }).pipe(logs.provide)
})

it.live("a promoted master is not left for one that has restarted, though the address leads only there", () => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const [old, next] = [yield* running(() => startRedis(["repl-diskless-sync-delay 0"])), yield* running(startRedis)]
    yield* at(next, "REPLICAOF", "127.0.0.1", old.port)
    yield* eventually(() => isInStep(next))
    yield* at(next, "REPLICAOF", "NO", "ONE")
    const relay = yield* running(() => startRelay(next.port))
    const [store, claims] = [yield* storeOn({ url: relay.url }), someClaims()]
    yield* store.revoke(claims)
    yield* Effect.promise(() => old.kill().then(old.start))
    relay.target = old.port
    yield* eventually(() => logs.matching(/second server/).length > 0)
    // Past the 20 seconds after which an address that has moved leaves its old server.
    yield* Effect.sleep("23 seconds")
    expect(yield* store.status(claims)).toBe("TokenRevoked")
  }).pipe(logs.provide)
})

it.live.each([
  ["old", "at once"],
  ["next", "after a wait"]
])("when an address has moved and the %s server stops, the other answers %s", ([stopping]) => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const servers = { old: yield* running(startRedis), next: yield* running(startRedis) }
    const relay = yield* running(() => startRelay(servers.old.port))
    const store = yield* storeOn({ url: relay.url })
    relay.target = servers.next.port
    yield* eventually(() => logs.matching(/second server/).length > 0)
    yield* Effect.promise(servers[stopping].kill)
    expect(yield* store.status()).toBe(stopping === "old" ? "ok" : "RevocationUnavailable")
    yield* store.settlesOn(someClaims(), "ok")
  }).pipe(logs.provide)
})
