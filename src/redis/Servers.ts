import type { Limits, Link, RedisCommand, Replies } from "./link.js"
import type { Identity } from "./serverInfo.js"

/** A single server, Sentinel or Cluster, behind one way of asking. */
export interface Servers {
  /** Runs commands at the master that holds `key`. It rejects unless the replies are known to be a master's. */
  readonly run: (key: string, commands: ReadonlyArray<RedisCommand>) => Promise<Replies>
  /** The same at each server that claims to be that master. While there are several, `run` rejects. */
  readonly runAtAll: (key: string, commands: ReadonlyArray<RedisCommand>) => Promise<ReadonlyArray<Replies>>
  /** Whether different keys may have different masters. Then each call of `run` has one command, on its one key. */
  readonly sharded: boolean
  /** Settles, and never rejects, when the first attempt to connect has ended. */
  readonly started: Promise<void>
}

/** A link whose every answer is shown to be a master's. */
export interface MasterLink extends Identity {
  readonly link: Link
  /** A doubt is waited out `until` then, on `performance.now()`. */
  readonly run: (commands: ReadonlyArray<RedisCommand>, until?: number) => Promise<Replies>
}

/** Servers of which one is the master of every key. */
export interface Master extends Servers {
  /** `undefined` unless exactly one server claims to be the master. */
  readonly current: () => MasterLink | undefined
  /** Dials again, to see whether that leads to another master. */
  readonly followAddress: () => Promise<void>
}

/** A server at one address. */
export interface SingleServer {
  readonly master: Master
  /** A further link to that address. */
  readonly dial: () => Promise<Link>
  /** What goes before each key on its way to Redis. */
  readonly keyPrefix: string
}

export interface Layout {
  readonly servers: Servers
  readonly single?: SingleServer
}

/** What each kind of `Servers` works with. */
export interface ConnectionServices extends Limits {
  /** Milliseconds that a request may wait for an answer. */
  readonly timeout: number
  /** Without it, no server is asked what it is, and nothing is dialled or asked that no request needs. */
  readonly verifyMaster: boolean
  /** What goes before our keys. */
  readonly prefix: string
  /** Looks over a server that holds entries, when a link to it is new. */
  readonly examine: (link: Link) => Promise<void>
}

export interface Address {
  readonly host: string
  readonly port: number
}

export const nameOf = ({ host, port }: Address): string => `${host}:${port}`

export type Dial = (address: Address) => Promise<Link>
