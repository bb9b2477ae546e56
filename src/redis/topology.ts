import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type { RedisOptions } from "ioredis"
import type { AuthConfigError } from "../model/errors.js"
import type { RedisNode } from "../settings/redisAddress.js"
import type { Login, RedisSettings, Topology } from "../settings/redisSettings.js"
import { borrowedServers } from "./borrowed.js"
import { followCluster } from "./cluster.js"
import { openLink } from "./link.js"
import { keepMaster } from "./master.js"
import type { Address, Dial, Layout, Surroundings } from "./Servers.js"
import { followSentinels } from "./sentinel.js"
import { readTrusted, type Trusted, tlsFor } from "./tls.js"

const credentialsOf = ({ username, password }: Pick<Login, "username" | "password">): RedisOptions => ({
  ...(username !== undefined && { username }),
  ...(password !== undefined && { password: Redacted.value(password) })
})

const ownServers = (
  topology: Exclude<Topology, { _tag: "Client" }>,
  trusted: Trusted | undefined,
  surroundings: Surroundings
): Layout => {
  const { login, nodes } = topology
  const first = nodes[0] as RedisNode
  const route = first.path === undefined ? { family: first.family } : { path: first.path }
  const dialWith =
    (options: RedisOptions): Dial =>
    ({ host, port }) =>
      openLink(
        {
          ...options,
          host,
          port,
          ...route,
          ...(login.tls && { tls: tlsFor(host, first.host, trusted) })
        },
        surroundings
      )
  const dial = dialWith({ ...credentialsOf(login), db: login.db ?? 0 })
  const translate = (address: Address): Address => address

  switch (topology._tag) {
    case "Single": {
      const master = keepMaster({ dial: () => dial(first), mayMove: true }, surroundings)
      return { servers: master, single: { master, dial: () => dial(first), keyPrefix: "" } }
    }
    case "Cluster":
      return { servers: followCluster({ seeds: () => nodes, translate, dial, keyPrefix: "" }, surroundings) }
    case "Sentinel": {
      const dialSentinel = dialWith(credentialsOf(first))
      const sentinels = { name: topology.name, seeds: nodes, discover: true, translate, dialSentinel, dialMaster: dial }
      return { servers: keepMaster(followSentinels(sentinels, surroundings), surroundings) }
    }
  }
}

/** Starts to follow the servers that the settings name. */
export const openServers = (
  { topology }: RedisSettings,
  surroundings: Surroundings
): Effect.Effect<Layout, AuthConfigError> => {
  if (topology._tag === "Client") return Effect.sync(() => borrowedServers(topology.client, surroundings))
  const { caPath } = topology.login
  return Effect.map(caPath === undefined ? Effect.succeed(undefined) : readTrusted(caPath), (trusted) =>
    ownServers(topology, trusted, surroundings)
  )
}
