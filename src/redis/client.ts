import { isIP } from "node:net"
import type { ConnectionOptions } from "node:tls"
import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type { Cluster, Redis, RedisOptions } from "ioredis"
import { AuthConfigError } from "../errors.js"
import { fileSystem, readText } from "../files.js"
import type { Login, RedisSettings, Topology } from "../settings/redisSettings.js"

export type Client = Redis | Cluster

const retryDelay = (attempt: number): number => Math.min(50 * 2 ** Math.min(attempt - 1, 5), 1000)

/** How long a connection may be silent before it is given up. A slow answer alone is no reason to reconnect. */
const patience = (timeout: number): number => Math.max(4 * timeout, 2000)

/** Nothing waits for a connection or is sent twice: a check is answered now, or fails now. */
export const failFast = (timeout: number): RedisOptions => ({
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  maxRetriesPerRequest: 0,
  retryStrategy: retryDelay,
  connectTimeout: patience(timeout),
  commandTimeout: patience(timeout),
  disconnectTimeout: 100
})

const reveal = (secret: Redacted.Redacted | undefined): string | undefined => secret && Redacted.value(secret)

const tlsOptions = ({ tls, caPath }: Login): Effect.Effect<ConnectionOptions | undefined, AuthConfigError> => {
  if (caPath === undefined) return Effect.succeed(tls ? {} : undefined)
  return Effect.mapBoth(
    Effect.flatMap(fileSystem, (fs) => readText(fs, caPath)),
    {
      onSuccess: (ca) => ({ ca }),
      onFailure: ({ problem }) =>
        new AuthConfigError({
          file: caPath,
          setting: "redis.ca_path",
          message: `ca_path names ${caPath}, which ${problem}`
        })
    }
  )
}

const create = async (
  topology: Exclude<Topology, { _tag: "Client" }>,
  timeout: number,
  tls: ConnectionOptions | undefined
): Promise<Client> => {
  const { Cluster, Redis } = await import("ioredis")
  const { login, nodes } = topology
  const addresses = nodes.map(({ host, port }) => ({ host, port }))
  const shared = {
    ...failFast(timeout),
    username: login.username,
    password: reveal(login.password),
    db: login.db ?? 0,
    tls
  } as RedisOptions
  // After a failover, the old master lives on as a replica.
  const leaveReplica = { reconnectOnError: ({ message }: Error) => message.includes("READONLY") }

  if (topology._tag === "Cluster") {
    return new Cluster(addresses, {
      enableOfflineQueue: false,
      clusterRetryStrategy: retryDelay,
      slotsRefreshInterval: 5000,
      maxRedirections: 4,
      // A certificate names the host, not the address that it resolves to.
      ...(tls && { dnsLookup: (host, done) => done(null, host) }),
      redisOptions: {
        ...shared,
        enableOfflineQueue: true,
        retryStrategy: null,
        socketTimeout: patience(timeout)
      } as RedisOptions
    })
  }
  if (topology._tag === "Sentinel") {
    return new Redis({
      ...shared,
      ...leaveReplica,
      sentinels: addresses,
      name: topology.name,
      sentinelUsername: nodes[0]?.username,
      sentinelPassword: reveal(nodes[0]?.password),
      sentinelRetryStrategy: retryDelay,
      sentinelCommandTimeout: patience(timeout),
      failoverDetector: true,
      ...(tls && { enableTLSForSentinelMode: true, sentinelTLS: tls })
    } as RedisOptions)
  }
  const { host = "", port } = addresses[0] ?? {}
  return new Redis({
    ...shared,
    ...leaveReplica,
    host,
    port,
    ...(tls && isIP(host) === 0 && { tls: { ...tls, servername: host } })
  } as RedisOptions)
}

/** The user's client as it is, or our own, which closes with the scope. */
export const openClient = ({
  topology,
  timeout
}: RedisSettings): Effect.Effect<Client, AuthConfigError, Scope.Scope> =>
  topology._tag === "Client"
    ? Effect.succeed(topology.client)
    : Effect.flatMap(tlsOptions(topology.login), (tls) =>
        Effect.acquireRelease(
          Effect.promise(() => create(topology, timeout, tls)),
          (client) => Effect.sync(() => client.disconnect())
        )
      )
