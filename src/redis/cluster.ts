import { keySlot, slotCount } from "./keySlot.js"
import { accepted, connectionClosed, pause, type RedisCommand, type Replies } from "./link.js"
import { linkPool } from "./linkPool.js"
import { type Address, type ConnectionServices, type Dial, nameOf, type Servers } from "./Servers.js"

export interface ClusterNodes {
  /** Settles when there may be seeds. */
  readonly after?: Promise<void>
  readonly seeds: () => ReadonlyArray<Address>
  /** From an address that the cluster gives to the one at which we reach it. */
  readonly translate: (address: Address) => Address
  readonly dial: Dial
  /** What goes before each key that is passed to `run`, on its way to Redis. */
  readonly keyPrefix: string
}

/** The least time between two readings of the slots. */
const restMillis = 250
const refreshMillis = 5000
const maxRedirections = 4

const clusterDown = new Error("CLUSTERDOWN")

const isDown = (reply: unknown): boolean => reply instanceof Error && reply.message.startsWith("CLUSTERDOWN")

/** `CLUSTER SLOTS`: a range, its master, then its replicas. */
type SlotRange = readonly [first: number, last: number, ...nodes: ReadonlyArray<readonly [string | null, number]>]

/**
 * Sends each command to the master of its key's slot. No link ever says `READONLY`, so a node that is not that master
 * redirects, and a reply is proof enough.
 */
export const followCluster = (nodes: ClusterNodes, services: ConnectionServices): Servers => {
  const { health, stop, prefix, verifyMaster } = services
  const { linkTo, keepOnly } = linkPool(nodes.dial, services)
  const masters = new Array<Address | undefined>(slotCount).fill(undefined)
  let members: ReadonlyArray<Address> = []
  // A replica that has copied nothing yet is not among the members, and may be all that is left after a failover.
  let redirectedTo: ReadonlyArray<Address> = []
  let failure: unknown = connectionClosed
  let outdated = true
  let turn = 0

  /** A node that does not know its own name leaves it out. */
  const addressFrom = (sender: Address, host: string | null | undefined, port: number): Address =>
    nodes.translate({ host: host || sender.host, port })

  const slotsFrom = async (node: Address): Promise<ReadonlyArray<readonly [SlotRange, ReadonlyArray<Address>]>> => {
    // A node that is cut off keeps its old map, and shows it only by refusing keys. This write changes nothing.
    const [reply, probe] = await (await linkTo(node)).run([
      ["cluster", "slots"],
      ["persist", `${prefix}probe`]
    ])
    const ranges = accepted(reply) as ReadonlyArray<SlotRange>
    if (ranges.length === 0 || isDown(probe)) throw clusterDown
    return ranges.map((range) => {
      const [, , ...holders] = range
      return [range, holders.map(([host, port]) => addressFrom(node, host, port))]
    })
  }

  /** Takes the first answer of a few nodes, and other nodes the next time. A map that is behind only costs a redirection. */
  const readSlots = async (): Promise<void> => {
    const all = [
      ...new Map([...members, ...redirectedTo, ...nodes.seeds()].map((node) => [nameOf(node), node])).values()
    ]
    const asked = all.map((_, index) => all[(turn + index) % all.length] as Address).slice(0, 3)
    turn += asked.length
    const ranges = await Promise.any(asked.map(slotsFrom))
    for (const [[first, last], [master]] of ranges) masters.fill(master, first, last + 1)
    members = ranges.flatMap(([, holders]) => holders)
    keepOnly([...members, ...nodes.seeds()])
  }

  const keepSlots = async (attempted: () => void): Promise<void> => {
    await nodes.after
    for (let readAt = 0; !stop.aborted; await pause(restMillis, stop)) {
      if (!outdated && (!verifyMaster || performance.now() - readAt < refreshMillis)) continue
      outdated = false
      readAt = performance.now()
      try {
        await readSlots()
        void Promise.allSettled([...new Set(masters)].map((master) => master && linkTo(master))).then(attempted)
      } catch (error) {
        outdated = verifyMaster
        failure = (error as AggregateError).errors?.[0] ?? connectionClosed
        if (!stop.aborted) health.failed(failure)
        attempted()
      }
    }
  }

  const run = async (key: string, commands: ReadonlyArray<RedisCommand>): Promise<Replies> => {
    const slot = keySlot(nodes.keyPrefix + key)
    let [node, asking] = [masters[slot], false]
    for (let redirections = 0; node !== undefined && redirections <= maxRedirections; redirections++) {
      const link = await linkTo(node)
      const replies = asking ? (await link.run([["asking"], ...commands])).slice(1) : await link.run(commands)
      const refusal = replies[0] instanceof Error ? replies[0].message : ""
      if (isDown(replies[0])) throw clusterDown
      const [, kind, host, port] = /^(MOVED|ASK) \d+ (.*):(\d+)$/.exec(refusal) ?? []
      if (kind === undefined) return replies
      node = addressFrom(node, host, Number(port))
      asking = kind === "ASK"
      if (asking) continue
      masters[slot] = node
      redirectedTo = [node]
      outdated = true
    }
    throw members.length === 0 ? failure : clusterDown
  }

  const runOrDoubt: Servers["run"] = (key, commands) =>
    run(key, commands).catch((error) => {
      outdated = true
      throw error
    })

  return {
    sharded: true,
    started: new Promise((resolve) => void keepSlots(resolve)),
    run: runOrDoubt,
    runAtAll: async (key, commands) => [await runOrDoubt(key, commands)]
  }
}
