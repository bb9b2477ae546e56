import { Cluster } from "ioredis"
import { describe, expect, inject } from "vitest"
import { keySlot } from "../../src/redis/keySlot.js"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { startInstance } from "../support/process.js"
import { startRedis } from "../support/redis.js"
import { at, ownClient, revokeAt, storeOn, works } from "../support/stores.js"
import { localToken, secret, someClaims } from "../support/tokens.js"
import { beginMove, isInStep, startCluster } from "../support/topologies.js"
import { captureLogs, eventually, quietly, running } from "../support/world.js"

const ways = [
  ["from the settings", ({ addresses }) => Effect.succeed({ cluster: addresses })],
  [
    "from the app's own client",
    ({ addresses }) =>
      Effect.map(
        ownClient(() => new Cluster(addresses)),
        (client) => ({ client })
      )
  ]
]

describe.skipIf(!inject("hasRedis"))("a cluster", () => {
  it.live.each(ways)("%s is never read at a replica that is behind", ([, options]) =>
    Effect.gen(function* () {
      const cluster = yield* running(() => startCluster({ masters: 1, replicasEach: 1 }))
      const [master, replica] = cluster.nodes
      // A replica is not listed before it has copied something.
      yield* revokeAt(master, someClaims())
      for (const node of cluster.nodes)
        yield* eventually(async () => (await node.cli("CLUSTER", "SLOTS")).includes(replica.id))
      const [store, claims] = [yield* storeOn(yield* options(cluster)), someClaims()]
      yield* at(replica, "CONFIG", "SET", "masterauth", "not the password")
      yield* at(master, "CLIENT", "KILL", "TYPE", "replica")
      yield* eventually(async () => !(await isInStep(replica)))
      yield* store.revoke(claims)
      for (let round = 0; round < 5; round++) {
        yield* at(master, "CLIENT", "KILL", "TYPE", "normal")
        for (let check = 0; check < 12; check++) yield* store.settlesOn(claims, "TokenRevoked")
      }
    }).pipe(quietly)
  )

  it.live("is followed through a failover that leaves the old master up", () =>
    Effect.gen(function* () {
      const { addresses, nodes } = yield* running(() => startCluster({ masters: 1, replicasEach: 1 }))
      const [store, claims] = [yield* storeOn({ cluster: addresses.slice(0, 1) }), someClaims()]
      expect(yield* store.status(claims)).toBe("ok")
      yield* at(nodes[1], "CLUSTER", "FAILOVER", "TAKEOVER")
      yield* eventually(async () => (await nodes[0].cli("ROLE")).startsWith("slave"))
      yield* revokeAt(nodes[1], claims)
      yield* store.settlesOn(claims, "TokenRevoked")
      yield* Effect.promise(nodes[0].kill)
      yield* store.settlesOn(someClaims(), "ok")
      yield* works(store)
    }).pipe(quietly)
  )

  it.live("shows an entry before, while and after its slot moves", () =>
    Effect.gen(function* () {
      const { addresses, masters } = yield* running(() => startCluster({ masters: 2 }))
      const [store, claims] = [yield* storeOn({ cluster: addresses }), someClaims()]
      yield* store.revoke(claims)
      const { slot, source, target } = yield* beginMove(masters, claims.tokenId)
      expect(yield* store.status(claims)).toBe("TokenRevoked")
      expect(yield* at(source, "MIGRATE", "127.0.0.1", target.port, `token:revoked:${claims.tokenId}`, 0, 5000)).toBe(
        "OK"
      )
      expect(yield* store.status(claims)).toBe("TokenRevoked")
      yield* store.revoke(claims)
      for (const node of [target, source]) yield* at(node, "CLUSTER", "SETSLOT", slot, "NODE", target.id)
      expect(yield* store.status(claims)).toBe("TokenRevoked")
    })
  )

  it.live("does not end the process when the target of a moving slot is killed", () =>
    Effect.gen(function* () {
      const { addresses, masters } = yield* running(() => startCluster({ masters: 2 }))
      const instance = yield* running(() =>
        startInstance({ TOKEN_KEY: secret.toString("hex"), REDIS_CLUSTER: addresses.join() })
      )
      const answers = (status) =>
        eventually(async () => (await instance.status("/me", localToken({ jti: "a" }))) === status)
      const { target } = yield* beginMove(masters, "a")
      yield* answers(200)
      yield* Effect.promise(target.kill)
      for (let request = 0; request < 10; request++) yield* answers(503)
      yield* Effect.promise(target.start)
      yield* answers(200)
      expect(instance.stderr).toBe("")
    })
  )

  it.live("keeps the key prefix of the app's own client, which may be lazy", () =>
    Effect.gen(function* () {
      const { addresses, nodes } = yield* running(() => startCluster({ masters: 2 }))
      const client = yield* ownClient(() => new Cluster(addresses, { lazyConnect: true, keyPrefix: "mine:" }))
      yield* Effect.scoped(Effect.flatMap(storeOn({ client }), works))
      const keys = (yield* Effect.forEach(nodes, (node) => at(node, "KEYS", "*"))).join("\n").trim()
      expect(keys).toMatch(/^mine:token:revoked.*\nmine:token:revoked.*$/)
      expect(yield* Effect.promise(() => client.ping())).toBe("PONG")

      for (const key of ["a", "{a}b", "x{a}{b}", "{}a", "a{", "}{a}", "{{a}}", "用户😀"])
        expect(String(keySlot(key))).toBe(yield* at(nodes[0], "CLUSTER", "KEYSLOT", key))
    })
  )

  it.live("that is a single server is a mistake in the settings", () => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const store = yield* storeOn({ cluster: [(yield* running(startRedis)).url] })
      expect(yield* store.status()).toBe("RevocationUnavailable")
      expect(logs.lines).toEqual([expect.stringMatching(/^ERROR .*set url instead of cluster/)])
    }).pipe(logs.provide)
  })
})
