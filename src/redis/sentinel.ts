import { accepted, type Link, pause, retryDelay } from "./link.js"
import type { MasterSource } from "./masterLink.js"
import { type Address, type ConnectionServices, type Dial, nameOf } from "./Servers.js"
import { isForbidden } from "./serverInfo.js"

export interface Sentinels {
  /** The master's name. */
  readonly name: string
  readonly seeds: ReadonlyArray<Address>
  /** Whether to ask the sentinels that the seeds know, too. */
  readonly discover: boolean
  /** From an address that a sentinel gives to the one at which we reach it. */
  readonly translate: (address: Address) => Address
  readonly dialSentinel: Dial
  readonly dialMaster: Dial
}

interface Peer extends Address {
  readonly runId: string | undefined
}

/** What one sentinel last said. */
interface SentinelView {
  readonly master: Address
  /** Each failover raises it. */
  readonly epoch: number
  /** The replicas that it knows of, up or down. */
  readonly replicas: number
  /** It has picked a replica to promote, and still names the old master. */
  readonly promoting: boolean
  /** It is in touch with half, which any majority overlaps, so it would have heard of a failover. */
  readonly informed: boolean
  readonly peers: ReadonlyArray<Peer>
  /** When it was asked, on `performance.now()`. */
  readonly askedAt: number
}

const pollMillis = 250
const freshMillis = 1000
/** A sentinel that has fallen silent keeps its say for this long. Not for ever, since epochs restart with new sentinels. */
const rememberMillis = 10_000
/** Sentinels ping each other every second. */
const inTouchMillis = 3000

const failedOver = new Error("Sentinel names another master")
const unconfirmed = new Error("Sentinel does not confirm the master")

const fieldsOf = (reply: unknown): Readonly<Record<string, string | undefined>> =>
  Array.isArray(reply) ? Object.fromEntries(reply.flatMap((name, at) => (at % 2 ? [] : [[name, reply[at + 1]]]))) : {}

const ask = async (
  link: Link,
  { name, translate }: Sentinels,
  { health }: ConnectionServices
): Promise<SentinelView> => {
  const askedAt = performance.now()
  const [state, address, others] = await link.run([
    ["sentinel", "master", name],
    ["sentinel", "get-master-addr-by-name", name],
    ["sentinel", "sentinels", name]
  ])
  const master = accepted(address)
  if (!Array.isArray(master)) throw new Error("No such master with that name")
  if (isForbidden(state)) {
    health.warnOnce("a sentinel refuses SENTINEL MASTER, so one that missed a failover can't be told from the rest")
  }
  const fields = fieldsOf(state)
  const peers = Array.isArray(others) ? others.map(fieldsOf) : []
  const inTouch = peers.filter((peer) => Number(peer["last-ok-ping-reply"]) < inTouchMillis)
  return {
    master: translate({ host: String(master[0]), port: Number(master[1]) }),
    epoch: Number(fields["config-epoch"] ?? 0),
    replicas: Number(fields["num-slaves"] ?? 0),
    promoting: /select_slave|send_slaveof_noone|wait_promotion/.test(fields["failover-state"] ?? ""),
    informed: 2 * (inTouch.length + 1) >= peers.length + 1,
    peers: peers.map(({ ip = "", port, runid }) => ({ ...translate({ host: ip, port: Number(port) }), runId: runid })),
    askedAt
  }
}

/** The reports that name the master of the latest epoch; among equals, the one that most of them name. */
const agreeing = (all: ReadonlyArray<SentinelView>): ReadonlyArray<SentinelView> => {
  const newest = Math.max(...all.map(({ askedAt }) => askedAt))
  const recent = all.filter(({ askedAt }) => newest - askedAt < rememberMillis)
  const epoch = Math.max(...recent.map((report) => report.epoch))
  const latest = recent.filter((report) => report.epoch === epoch)
  return latest
    .map(({ master }) => latest.filter((other) => nameOf(other.master) === nameOf(master)))
    .reduce((most, next) => (next.length > most.length ? next : most), [])
}

/**
 * A master that has been replaced calls itself master until a sentinel gets to it. But the replica that took over has
 * left it, so where the sentinels' word is not enough, the replicas that still follow it decide.
 */
const replicasNeeded = (reports: ReadonlyArray<SentinelView>, sentAt: number): number => {
  const known = Math.max(...reports.map(({ replicas }) => replicas))
  if (reports.some(({ promoting }) => promoting)) return known
  return reports.some(({ informed, askedAt }) => informed && sentAt - askedAt < freshMillis) ? 0 : Math.min(known, 1)
}

/** Asks every sentinel, each on its own and all the time, so that none that is frozen or behind can hold up the rest. */
export const followSentinels = (sentinels: Sentinels, services: ConnectionServices): MasterSource => {
  const { stop } = services
  const reports = new Map<string, SentinelView>()
  const watched = new Set<string>()
  let verdict: ReadonlyArray<SentinelView> = []
  let held: { readonly link: Link; readonly name: string } | undefined
  let failure: unknown
  let hasHeard = false

  const leaveOldMaster = (): void => {
    if (verdict[0] !== undefined && held?.name !== nameOf(verdict[0].master)) held?.link.close(failedOver)
  }

  /**
   * A seed may go by a name, and its peers know it by its address. No sentinel lists itself, so a seed that lists as many
   * peers as the `lister`, and not this one, is this one.
   */
  const isSeed = (peer: Peer, lister: SentinelView): boolean =>
    sentinels.seeds.some((seed) => {
      const { peers, askedAt } = reports.get(nameOf(seed)) ?? {}
      const isLively = askedAt !== undefined && lister.askedAt - askedAt < rememberMillis
      return isLively && peers?.length === lister.peers.length && !peers.some(({ runId }) => runId === peer.runId)
    })

  const isAmong = (name: string, addresses: ReadonlyArray<Address>): boolean =>
    addresses.some((address) => nameOf(address) === name)

  const othersOf = (report: SentinelView): ReadonlyArray<Peer> => report.peers.filter((peer) => !isSeed(peer, report))

  /** One that is no longer listed keeps its say for as long as it answers. */
  const isWanted = (name: string, answers: boolean): boolean =>
    isAmong(name, [...sentinels.seeds, ...verdict.flatMap(othersOf)]) ||
    (answers &&
      !isAmong(
        name,
        verdict.flatMap(({ peers }) => peers)
      ))

  const watch = async (address: Address, attempted?: () => void): Promise<void> => {
    const name = nameOf(address)
    if (watched.has(name)) return attempted?.()
    watched.add(name)
    let link: Link | undefined
    for (let failures = 0; !stop.aborted && isWanted(name, failures === 0); ) {
      const began = performance.now()
      try {
        if (link === undefined || link.lost.aborted) link = await sentinels.dialSentinel(address)
        const report = await ask(link, sentinels, services)
        verdict = agreeing([...reports.set(name, report).values()])
        leaveOldMaster()
        if (hasHeard) discoverFrom(report)
        failures = 0
      } catch (error) {
        failure = error
        failures++
      }
      attempted?.()
      // From the asking, so that the question after a stall of our own comes at once.
      await pause(failures === 0 ? Math.max(began + pollMillis - performance.now(), 0) : retryDelay(failures), stop)
    }
    link?.retire()
    watched.delete(name)
    reports.delete(name)
  }

  const discoverFrom = (report: SentinelView): void => {
    if (sentinels.discover) for (const peer of othersOf(report)) void watch(peer)
  }

  // The first to answer may be behind, so the others get a moment too.
  const attempts = sentinels.seeds.map((seed) => new Promise<void>((resolve) => void watch(seed, resolve)))
  const heard = Promise.race([Promise.all(attempts), Promise.race(attempts).then(() => pause(pollMillis, stop))]).then(
    () => {
      hasHeard = true
      for (const report of reports.values()) discoverFrom(report)
    }
  )

  return {
    mayMove: false,
    dial: async () => {
      await heard
      const address = verdict[0]?.master
      if (address === undefined) throw new Error("All sentinels are unreachable", { cause: failure })
      const link = await sentinels.dialMaster(address)
      held = { link, name: nameOf(address) }
      leaveOldMaster()
      return link
    },
    doubt: ({ replicas }, sentAt) => (replicas < replicasNeeded(verdict, sentAt) ? unconfirmed : undefined)
  }
}
