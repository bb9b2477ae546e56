import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type { RedisOptions } from "ioredis"
import type { AuthConfigError } from "../model/errors.js"
import type { NatMap, RedisNode } from "../settings/redisAddress.js"
import type { RedisSettings, Topology } from "../settings/redisSettings.js"
import { borrowedServers } from "./borrowed.js"
import { followCluster } from "./cluster.js"
import { openLink } from "./link.js"
import { keepMaster } from "./master.js"
import { type Password, passwordOf } from "./password.js"
import { type Address, type ConnectionServices, type Dial, type Layout, nameOf } from "./Servers.js"
import { followSentinels } from "./sentinel.js"
import { readTrusted, type TrustedCertificates, tlsFor } from "./tls.js"

const translator =
  (natMap: NatMap) =>
  (announced: Address): Address => {
    const { host, port = announced.port } = natMap.get(nameOf(announced)) ?? natMap.get(announced.host) ?? announced
    return { host, port }
  }

const ownServers = (
  topology: Exclude<Topology, { _tag: "Client" }>,
  {
    trusted,
    password,
    translate
  }: {
    readonly trusted: TrustedCertificates | undefined
    readonly password: Password
    readonly translate: (address: Address) => Address
  },
  services: ConnectionServices
): Layout => {
  const { login, nodes } = topology
  const first = nodes[0] as RedisNode
  const route = first.path === undefined ? { family: first.family } : { path: first.path }
  const dialAs =
    (username: string | undefined, password: Password, db = 0): Dial =>
    async ({ host, port }) => {
      const tls = login.tls && { tls: tlsFor(host, first.host, trusted) }
      return openLink(
        { username, password: await password(), db, host, port, ...route, ...tls } as RedisOptions,
        services
      )
    }
  const dial = dialAs(login.username, password, login.db)

  switch (topology._tag) {
    case "Single": {
      const master = keepMaster({ dial: () => dial(first), mayMove: true }, services)
      return { servers: master, single: { master, dial: () => dial(first), keyPrefix: "" } }
    }
    case "Cluster":
      return { servers: followCluster({ seeds: () => nodes, translate, dial, keyPrefix: "" }, services) }
    case "Sentinel": {
      const dialSentinel = dialAs(first.username, async () => first.password && Redacted.value(first.password))
      const sentinels = { name: topology.name, seeds: nodes, discover: true, translate, dialSentinel, dialMaster: dial }
      return { servers: keepMaster(followSentinels(sentinels, services), services) }
    }
  }
}

/** Starts to follow the servers that the settings name. */
export const openServers = (
  { topology, natMap }: RedisSettings,
  services: ConnectionServices
): Effect.Effect<Layout, AuthConfigError> =>
  Effect.gen(function* () {
    if (topology._tag === "Client") return borrowedServers(topology.client, services)
    const { caPath } = topology.login
    const trusted = caPath === undefined ? undefined : yield* readTrusted(caPath)
    return ownServers(
      topology,
      { trusted, password: yield* passwordOf(topology.login), translate: translator(natMap) },
      services
    )
  })
