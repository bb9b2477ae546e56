import * as Redacted from "effect/Redacted"
import { isObject } from "../util/json.js"
import { percentDecode } from "../util/text.js"
import { type Entry, reject } from "./Entry.js"
import { object } from "./table.js"
import { type Reader, secretText, text as textOf } from "./values.js"

/** A server, and how to log in there. */
export interface RedisNode {
  readonly host: string
  readonly port: number
  /** A Unix socket, in place of the host and the port. */
  readonly path: string | undefined
  /** The IP version to look the host up in; 0 is either. */
  readonly family: number | undefined
  readonly tls: boolean
  readonly username: string | undefined
  readonly password: Redacted.Redacted | undefined
  readonly db: number | undefined
}

const malformed = ({ origin }: Entry): never =>
  reject(
    origin,
    "must be redis://[user:password@]host[:port][/db], rediss:// for TLS, or as url unix:///path; percent-encode special characters in a password, or set password"
  )

/** The parameters of ioredis, and the short names of the Rust client. */
const parameters = ["family", "db", "username", "password", "user", "pass"]

const checkQuery = ({ searchParams, search }: URL, entry: Entry): void => {
  // Then the `?` is a character of the password, and what follows it must not be shown.
  if (search.includes("@") && ![...searchParams.keys()].every((name) => parameters.includes(name))) malformed(entry)
  for (const name of searchParams.keys()) {
    if (searchParams.getAll(name).length > 1 && parameters.includes(name))
      reject(entry.origin, `has the parameter "${name}" twice`)
    if (parameters.includes(name)) continue
    const shown = /^[\w.-]{1,31}$/.test(name) ? `the unknown parameter "${name}"` : "an unknown parameter"
    reject(entry.origin, `has ${shown}; only family, db, username and password are read, and TLS is rediss://`)
  }
}

const socketForm = /^(?:(?:redis\+)?unix:(?:\/\/([^/]*@)?)?)?(\/[^/].*)$/is

const parse = (entry: Entry, defaultPort: number): RedisNode => {
  const written = Redacted.value(secretText(entry)).trim()
  const [, login = "", socket] = socketForm.exec(written) ?? []
  const text =
    socket !== undefined
      ? `redis://${login}localhost${socket}`
      : written.includes("://")
        ? written
        : `redis://${written}`
  const url = URL.canParse(text) ? new URL(text) : malformed(entry)
  if (!/^rediss?:$/.test(url.protocol) || url.hostname === "" || url.hash !== "") malformed(entry)
  if (socket === undefined && !/^\/?\d*$/.test(url.pathname)) malformed(entry)
  checkQuery(url, entry)

  const decoded = (part: string): string => percentDecode(part) ?? malformed(entry)
  /** Something that a URL can say in several places. */
  const either = (inPlace: string, ...names: ReadonlyArray<string>): string | undefined => {
    const given = new Set([decoded(inPlace), ...names.map((name) => url.searchParams.get(name) ?? "")].filter(Boolean))
    return given.size > 1 ? reject(entry.origin, `gives two values for ${names[0]}; keep one`) : [...given][0]
  }
  const db = either(socket === undefined ? url.pathname.slice(1) : "", "db")
  if (url.searchParams.has("db") && !/^\d+$/.test(db ?? "")) reject(entry.origin, "must have a number as its db")
  const family = url.searchParams.get("family")
  if (family !== null && !/^[046]$/.test(family)) reject(entry.origin, "must have 4, 6 or 0 as its family")
  const password = either(url.password, "password", "pass")

  return {
    host: url.hostname.replace(/^\[|\]$/g, ""),
    port: url.port === "" ? defaultPort : Number(url.port),
    path: socket && decoded(url.pathname),
    family: family === null ? undefined : Number(family),
    tls: url.protocol === "rediss:",
    username: either(url.username, "username", "user"),
    password: password === undefined ? undefined : Redacted.make(password),
    db: db === undefined ? undefined : Number(db)
  }
}

export const serverOrSocket: Reader<RedisNode> = (entry) => parse(entry, 6379)

/** A member of a cluster, or a sentinel. They name each other by host and port. */
export const redisNode =
  (defaultPort: number): Reader<RedisNode> =>
  (entry) => {
    const node = parse(entry, defaultPort)
    return node.path === undefined ? node : malformed(entry)
  }

/** By `host:port`, or by a host alone. Without a port, the announced one stays. */
export type NatMap = ReadonlyMap<string, { readonly host: string; readonly port: number | undefined }>

const hostAndPort = (entry: Entry): { readonly host: string; readonly port: number | undefined } => {
  const [, bracketed, bare, port] = /^(?:\[([\da-f:.]+)]|([\w.-]+))(?::(\d{1,5}))?$/i.exec(textOf(entry).trim()) ?? []
  const host = bracketed ?? bare
  if (host === undefined || Number(port) > 65_535)
    return reject(
      entry.origin,
      'must map addresses to addresses, each in quotes, as in "10.0.0.5:6379" = "redis-1:7001"'
    )
  return { host, port: port === undefined ? undefined : Number(port) }
}

export const natMap: Reader<NatMap> = (entry) =>
  new Map(
    Object.entries(object(entry)).map(([announced, reached]) => {
      const { host, port } = hostAndPort({ ...entry, value: announced })
      return [
        port === undefined ? host : `${host}:${port}`,
        hostAndPort({ ...entry, value: isObject(reached) ? "?" : reached })
      ]
    })
  )
