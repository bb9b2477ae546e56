// The user's own ioredis client. For a single server its connection is used. A client for Sentinel or Cluster lends its
// settings instead, since it would choose the server by itself, and may choose a replica or an old master.

import type { Cluster, NatMap, Redis, RedisOptions } from "ioredis"
import { followCluster } from "./cluster.js"
import { borrowLink, connectionClosed, type Link, openLink } from "./link.js"
import { keepMaster } from "./master.js"
import { isReplica } from "./masterLink.js"
import { type Address, type ConnectionServices, type Dial, type Layout, nameOf } from "./Servers.js"
import { followSentinels } from "./sentinel.js"

/** Until the client is ready or its present attempt has failed. */
const attemptOf = (client: Redis | Cluster, stop: AbortSignal): Promise<void> =>
  new Promise((resolve) => {
    if (client.status === "ready" || client.status === "end") return resolve()
    const settle = (): void => {
      client.off("ready", settle).off("close", settle).off("end", settle)
      stop.removeEventListener("abort", settle)
      resolve()
    }
    client.on("ready", settle).on("close", settle).on("end", settle)
    stop.addEventListener("abort", settle)
    if (client.status === "wait") client.connect().catch(() => {})
  })

const translator =
  (natMap: () => NatMap | undefined) =>
  (address: Address): Address => {
    const present = natMap()
    return (typeof present === "function" ? present(nameOf(address)) : present?.[nameOf(address)]) ?? address
  }

/** The app may renew a password in its client's options, so they are read for each connection. */
const dialWith =
  (options: () => object, services: ConnectionServices): Dial =>
  ({ host, port }) =>
    openLink({ ...options(), host, port }, services)

/** After `select`, the options no longer tell. While it reconnects, ioredis keeps the choice in `prevCondition`. */
const databaseOf = (client: Redis): number => {
  const { prevCondition } = client as { readonly prevCondition?: Redis["condition"] }
  return (prevCondition ?? client.condition)?.select ?? client.options.db ?? 0
}

const singleServer = (client: Redis, services: ConnectionServices): Layout => {
  const dial = async (): Promise<Link> => {
    await attemptOf(client, services.stop)
    // Only a new connection finds where the address leads now.
    return borrowLink(client, services.stop, (reason) => reason === isReplica && client.disconnect(true))
  }
  const dialSpare = (): Promise<Link> => openLink({ ...client.options, db: databaseOf(client) }, services)
  const master = keepMaster({ dial, dialSpare, mayMove: false }, services)
  const { keyPrefix = "" } = client.options
  return { servers: master, single: { master, dial: dialSpare, keyPrefix } }
}

/** A `select` that waits for the client's first connection shows nowhere until then. */
const hasQueuedSelect = (client: Redis): boolean => {
  const { offlineQueue } = client as unknown as {
    readonly offlineQueue?: { toArray(): Array<{ command: { name: string } }> }
  }
  return offlineQueue?.toArray().some(({ command }) => command.name === "select") ?? false
}

const behindSentinels = (client: Redis, services: ConnectionServices): Layout => {
  const databases = new WeakMap<Link, number>()
  const dialMaster: Dial = async (address) => {
    if (hasQueuedSelect(client)) await attemptOf(client, services.stop)
    if (hasQueuedSelect(client)) throw connectionClosed
    const [{ options }, db] = [client, databaseOf(client)]
    const link = await dialWith(
      () => ({ ...options, db, ...(!options.enableTLSForSentinelMode && { tls: undefined }) }),
      services
    )(address)
    databases.set(link, db)
    return link
  }
  const sentinelOptions = (): object => {
    const { sentinelUsername: username, sentinelPassword: password, sentinelTLS: tls, family } = client.options
    return { username, password, tls, family }
  }
  const source = followSentinels(
    {
      name: client.options.name ?? "",
      seeds: (client.options.sentinels ?? []).map(({ host = "localhost", port = 26379 }) => ({ host, port })),
      discover: client.options.updateSentinels !== false,
      translate: translator(() => client.options.natMap),
      dialSentinel: dialWith(sentinelOptions, services),
      dialMaster
    },
    services
  )
  const isOutdated = (link: Link): boolean => databases.get(link) !== databaseOf(client)
  return { servers: keepMaster({ ...source, isOutdated }, services) }
}

const clusterOf = (client: Cluster, services: ConnectionServices): Layout => {
  const { keyPrefix = "" } = client.options
  const loginOf = ({ username, password }: RedisOptions = {}): object => ({ username, password })
  const firstLogin = JSON.stringify(loginOf(client.options.redisOptions))
  // Its seeds are private, and may need its own DNS lookup, so ours are the nodes that it has found.
  let known: ReadonlyArray<RedisOptions> = []
  const seeds = (): ReadonlyArray<Address> => {
    if (client.nodes().length > 0) known = client.nodes().map(({ options }) => options)
    return known.map(({ host = "localhost", port = 6379 }) => ({ host, port }))
  }
  const dial: Dial = (address) => {
    const own = known.find(({ host, port }) => host === address.host && port === address.port)
    const { redisOptions } = client.options
    // A node's own options are a copy, which a login that the app has renewed does not reach.
    const renewed = JSON.stringify(loginOf(redisOptions)) === firstLogin ? {} : loginOf(redisOptions)
    return dialWith(() => ({ ...redisOptions, ...own, ...renewed, keyPrefix }), services)(address)
  }
  const after = attemptOf(client, services.stop)
  return {
    servers: followCluster(
      { after, seeds, translate: translator(() => client.options.natMap), dial, keyPrefix },
      services
    )
  }
}

export const borrowedServers = (client: Redis | Cluster, services: ConnectionServices): Layout => {
  if (client.isCluster) return clusterOf(client as Cluster, services)
  return ((client as Redis).options.sentinels ? behindSentinels : singleServer)(client as Redis, services)
}
