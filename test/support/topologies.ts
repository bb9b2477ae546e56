import { Effect } from "../effect/core.js"
import { freePort, persistEveryWrite, startRedis, until } from "./redis.js"

const stopAll = (servers) => () => Promise.all(servers.map((server) => server.stop()))

/** One after the other, so that no two take the same free port. */
const several = async (count, start) => {
  const started = []
  while (started.length < count) started.push(await start())
  return started
}

const syncAtOnce = "repl-diskless-sync-delay 0"

export const isInStep = async (replica) => (await replica.cli("INFO", "replication")).includes("master_link_status:up")

/** `masters` share the slots, and each has `replicasEach`. */
export const startCluster = async ({ masters: count = 3, replicasEach = 0, config = [], tls } = {}) => {
  const nodes = await several(count * (1 + replicasEach), async () => {
    const bus = await freePort()
    const own = ["cluster-enabled yes", `cluster-port ${bus}`, syncAtOnce, ...persistEveryWrite]
    const node = await startRedis([...own, ...config], { tls })
    return Object.assign(node, { bus, id: await node.cli("CLUSTER", "MYID") })
  })
  const [masters, replicas] = [nodes.slice(0, count), nodes.slice(count)]
  const firstSlot = (index) => Math.floor((16_384 * index) / count)
  for (const [index, master] of masters.entries()) {
    await master.cli("CLUSTER", "ADDSLOTSRANGE", firstSlot(index), firstSlot(index + 1) - 1)
    await master.cli("CLUSTER", "SET-CONFIG-EPOCH", index + 1)
  }
  for (const [index, node] of nodes.entries())
    for (const other of nodes.slice(0, index)) await node.cli("CLUSTER", "MEET", "127.0.0.1", other.port, other.bus)
  for (const [index, replica] of replicas.entries())
    await until(async () => (await replica.cli("CLUSTER", "REPLICATE", masters[index % count].id)) === "OK")
  for (const replica of replicas) await until(() => isInStep(replica))
  for (const node of nodes) await until(async () => (await node.cli("CLUSTER", "INFO")).includes("cluster_state:ok"))
  return { nodes, masters, replicas, addresses: nodes.map(({ address }) => address), stop: stopAll(nodes) }
}

/** Marks the slot of a token's entry as on its way from the one of two masters that has it to the other. */
export const beginMove = (masters, tokenId) =>
  Effect.promise(async () => {
    const slot = Number(await masters[0].cli("CLUSTER", "KEYSLOT", `token:revoked:${tokenId}`))
    const [source, target] = slot < 8192 ? masters : masters.toReversed()
    await target.cli("CLUSTER", "SETSLOT", slot, "IMPORTING", source.id)
    await source.cli("CLUSTER", "SETSLOT", slot, "MIGRATING", target.id)
    return { slot, source, target }
  })

/** A master named `main`, its replicas, and sentinels of which a majority decides. */
export const startSentinel = async ({ sentinels: count = 1, replicas: copies = 1, config = [], ...more } = {}) => {
  const { tls, sentinelConfig = [] } = more
  const master = await startRedis([syncAtOnce, ...config], { tls })
  const replicas = await several(copies, () =>
    startRedis([syncAtOnce, `replicaof 127.0.0.1 ${master.port}`, ...config], { tls })
  )
  for (const replica of replicas) await until(() => isInStep(replica))
  const sentinels = await several(count, () =>
    startRedis(
      [
        `sentinel monitor main 127.0.0.1 ${master.port} ${Math.floor(count / 2) + 1}`,
        "sentinel down-after-milliseconds main 1500",
        "sentinel failover-timeout main 3000",
        ...sentinelConfig
      ],
      { flags: ["--sentinel"], tls }
    )
  )
  for (const sentinel of sentinels) {
    await until(
      async () => (await sentinel.cli("SENTINEL", "REPLICAS", "main")).split("link-status\nok").length > copies
    )
    await until(async () =>
      (await sentinel.cli("SENTINEL", "MASTER", "main")).includes(`other-sentinels\n${count - 1}`)
    )
  }
  const addresses = sentinels.map(({ address }) => address)
  return { master, replicas, sentinels, addresses, stop: stopAll([master, ...replicas, ...sentinels]) }
}

/** The port of the master that a sentinel names. */
export const namedPort = async (sentinel) =>
  Number((await sentinel.cli("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "main")).split("\n")[1])
