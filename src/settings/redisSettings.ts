import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import type { Cluster, Redis } from "ioredis"
import type { DurationInput } from "../compat/runtime.js"
import type { AuthConfigError } from "../model/errors.js"
import { isObject } from "../util/json.js"
import { fromCode, reading, reject } from "./Entry.js"
import { type NatMap, natMap, type RedisNode, redisNode, serverOrSocket } from "./redisAddress.js"
import { ambientTable, settingsFile, variable } from "./sources.js"
import { laidOver, type Table, table } from "./table.js"
import {
  duration,
  flag,
  ignored,
  type NamedPath,
  namedPath,
  nonEmptyList,
  oneOf,
  type Reader,
  secretText,
  text,
  wholeNumber
} from "./values.js"

type Secret = string | Redacted.Redacted

interface ConnectionOptions {
  readonly username?: string | undefined
  /** An Effect is run for each new connection, for a password that expires. */
  readonly password?: Secret | Effect.Effect<Secret, unknown> | undefined
  /** A file that is read for each new connection. */
  readonly passwordPath?: string | undefined
  /** Implied by `rediss://` and by `caPath`. */
  readonly tls?: boolean | undefined
  /** The certificate authority to trust, as PEM. */
  readonly caPath?: string | undefined
  readonly db?: number | undefined
}

interface NatOptions {
  /** From the addresses that the servers announce to those that can be reached: `host:port`, or a host alone. */
  readonly natMap?: Readonly<Record<string, string>> | undefined
}

type Only<A> = A & { readonly [Key in Exclude<"url" | "cluster" | "sentinels" | "client", keyof A>]?: undefined }

/** The `[redis]` settings in camelCase, or a client of your own, which is left open. */
export type RedisOptions = {
  /** Default `token:`. */
  readonly prefix?: string | undefined
  /** The longest wait for an answer. Default 500 milliseconds. */
  readonly timeout?: DurationInput | undefined
  /** `"allow"` lets tokens in unchecked while Redis fails. Default `"deny"`. */
  readonly onError?: "deny" | "allow" | undefined
  /** Holds answers in the process, stale by at most one second. For a single server. Default `false`. */
  readonly cache?: boolean | undefined
  /** `false` asks no `ROLE` or `INFO` and never dials when idle, for proxies and hosts that bill by the command. */
  readonly verifyMaster?: boolean | undefined
} & (
  | Only<{ readonly url: Secret } & ConnectionOptions>
  | Only<{ readonly cluster: ReadonlyArray<Secret> } & ConnectionOptions & NatOptions>
  | Only<{ readonly sentinels: ReadonlyArray<Secret>; readonly name: string } & ConnectionOptions & NatOptions>
  | Only<{ readonly client: Redis | Cluster }>
)

export type PasswordEffect = Effect.Effect<unknown, unknown>

export interface Login extends Pick<RedisNode, "username" | "db" | "tls"> {
  readonly password: Redacted.Redacted | PasswordEffect | undefined
  readonly passwordPath: NamedPath | undefined
  readonly caPath: NamedPath | undefined
}

export type Topology =
  | { readonly _tag: "Client"; readonly client: Redis | Cluster }
  | { readonly _tag: "Single" | "Cluster"; readonly nodes: ReadonlyArray<RedisNode>; readonly login: Login }
  | {
      readonly _tag: "Sentinel"
      readonly nodes: ReadonlyArray<RedisNode>
      readonly login: Login
      readonly name: string
    }

export interface RedisSettings {
  readonly topology: Topology
  readonly prefix: string
  /** Milliseconds. */
  readonly timeout: number
  readonly onError: "deny" | "allow"
  readonly cache: boolean
  readonly verifyMaster: boolean
  readonly natMap: NatMap
}

const client: Reader<Redis | Cluster> = ({ value, origin }) => {
  if (!isObject(value) || typeof value.mget !== "function") return reject(origin, "must be an ioredis Redis or Cluster")
  const given = value as unknown as Redis | Cluster
  const { role = "master", scaleReads = "master" } = given.options as { role?: unknown; scaleReads?: unknown }
  return role === "master" && scaleReads === "master"
    ? given
    : reject(origin, "reads from replicas, which may not have a revocation yet")
}

const unlessEmpty =
  <A>(read: Reader<A>): Reader<A | undefined> =>
  (entry) =>
    (Redacted.isRedacted(entry.value) ? Redacted.value(entry.value) : entry.value) === "" ? undefined : read(entry)

const fields = {
  url: serverOrSocket,
  cluster: nonEmptyList(redisNode(6379)),
  sentinels: nonEmptyList(redisNode(26379)),
  name: text,
  username: unlessEmpty(text),
  password: ((entry) =>
    Effect.isEffect(entry.value) ? (entry.value as PasswordEffect) : unlessEmpty(secretText)(entry)) satisfies Reader<
    Login["password"]
  >,
  password_path: namedPath,
  nat_map: natMap,
  verify_master: flag,
  tls: flag,
  ca_path: namedPath,
  db: wholeNumber(0, 65_535),
  prefix: text,
  timeout: duration(1),
  on_error: oneOf(["deny", "allow"]),
  cache: flag,
  // acton-service's own
  pool_size: ignored,
  max_connections: ignored,
  connection_timeout_secs: ignored,
  max_retries: ignored,
  retry_delay_secs: ignored,
  optional: ignored,
  lazy_init: ignored
}

const codeFields = { ...fields, client }

export const redisAddresses = ["url", "cluster", "sentinels"] as const

/** Without one of these no check is lost: at worst Redis refuses the login. */
const mayBeEmpty = ["username", "password", "name", "timeout", "on_error", "cache"] as const

type RedisTable = Table<typeof codeFields>

const topologyOf = ({ values, origin, atMostOne, forbid }: RedisTable): Topology => {
  const setting =
    atMostOne([...redisAddresses, "client"]) ??
    reject(origin(), 'needs url, such as "redis://localhost:6379", or cluster, or sentinels')
  if (values.client !== undefined) {
    forbid(
      ["name", "username", "password", "password_path", "nat_map", "tls", "ca_path", "db"],
      "has no effect on a client that is passed in; set it on the client"
    )
    return { _tag: "Client", client: values.client }
  }
  if (values.password !== undefined) atMostOne(["password", "password_path"])
  if (setting === "url")
    forbid(["nat_map"], "is for the addresses that Sentinel or a cluster announces, and url names its own")
  const nodes = values.cluster ?? values.sentinels ?? (values.url === undefined ? [] : [values.url])
  // A sentinel's own user and password are not the master's.
  const inUrl = setting === "sentinels" ? undefined : nodes[0]
  const login: Login = {
    username: values.username ?? inUrl?.username,
    password: values.password ?? inUrl?.password,
    passwordPath: values.password_path,
    db: values.db ?? inUrl?.db,
    tls: values.tls === true || values.ca_path !== undefined || nodes.some(({ tls }) => tls),
    caPath: values.ca_path
  }
  if (login.tls && inUrl?.path !== undefined) reject(origin("url"), "is a Unix socket, which has no TLS")
  if (setting === "cluster" && login.db) reject(origin("db"), "must be 0: a cluster has no other database")
  if (setting !== "sentinels") return { _tag: setting === "url" ? "Single" : "Cluster", nodes, login }
  return {
    _tag: "Sentinel",
    nodes,
    login,
    name: values.name ?? reject(origin(setting), "needs name, the master's name in Sentinel")
  }
}

const isSingleServer = (topology: Topology): boolean =>
  topology._tag === "Client"
    ? !topology.client.isCluster && !(topology.client as Redis).options.sentinels
    : topology._tag === "Single"

const toSettings = (source: RedisTable): RedisSettings => {
  const { prefix = "token:", timeout = 500, on_error: onError = "deny", cache = false } = source.values
  const topology = topologyOf(source)
  if (cache && !isSingleServer(topology)) {
    reject(
      source.origin("cache"),
      "needs a single server: after a failover or a slot move, invalidations would come from a node that nobody listens to"
    )
  }
  const { verify_master: verifyMaster = true, nat_map: natMap = new Map() } = source.values
  if (cache && !verifyMaster)
    reject(source.origin("cache"), "needs verify_master, since only INFO ties its two connections to one server")
  return { topology, prefix, timeout, onError, cache, verifyMaster, natMap }
}

/** Where other libraries and hosts put the address. */
const otherAddresses = [
  ...["HOST", "HOSTNAME", "PORT", "ADDR", "ADDRESS", "TLS_URL", "PRIVATE_URL"].map((name) => `REDIS_${name}`),
  ...["REDISHOST", "REDISPORT", "VALKEY_URL"]
]

const warnOfOtherAddresses: Effect.Effect<void, AuthConfigError> = Effect.gen(function* () {
  const set = (yield* Effect.forEach(otherAddresses, variable)).flatMap((entry) => entry?.origin.name ?? [])
  if (set.length === 0) return
  yield* Effect.logWarning(
    `effect-token-auth: ${set.join(" and ")} ${set.length === 1 ? "is" : "are"} not read, so revocations stay in each process; set REDIS_URL=redis://host:port to share them`
  )
})

const passwords = ["password", "password_path"] as const

/** A variable for one form of the password takes the place of the other in the file. */
const withOnePassword = (source: Table<typeof fields>): Table<typeof fields> => {
  const inVariables = passwords.filter((key) => source.values[key] !== undefined && source.origin(key).kind === "env")
  const values = Object.fromEntries(inVariables.map((key) => [key, source.values[key]]))
  return laidOver(source, { ...source, values }, passwords)
}

const ambientRedisTable = Effect.flatMap(settingsFile, (file) =>
  Effect.map(
    ambientTable(file, "redis", fields, redisAddresses, mayBeEmpty),
    (source) => source && withOnePassword(source)
  )
)

/** `[redis]` from the file and the environment, or `undefined` when neither has it. */
export const ambientRedisSettings: Effect.Effect<RedisSettings | undefined, AuthConfigError> = ambientRedisTable.pipe(
  Effect.tap((source) => (source === undefined ? warnOfOtherAddresses : Effect.void)),
  Effect.flatMap((source) => reading(() => source && toSettings(source as RedisTable)))
)

export const redisSettings = (options: RedisOptions): Effect.Effect<RedisSettings, AuthConfigError> =>
  reading(() => toSettings(table(codeFields)(fromCode(options))))

/** What belongs to one server: a password must not follow the options to another. */
const connection = [
  ...redisAddresses,
  "client",
  "name",
  "username",
  "password",
  "password_path",
  "nat_map",
  "tls",
  "ca_path",
  "db"
] as const

/** `[redis]` from the file and the environment, with these options laid over them. */
export const configuredRedisSettings = (options: RedisOptions): Effect.Effect<RedisSettings, AuthConfigError> =>
  Effect.flatMap(ambientRedisTable, (base) =>
    reading(() =>
      toSettings(laidOver(base as RedisTable | undefined, table(codeFields)(fromCode(options)), connection))
    )
  )
