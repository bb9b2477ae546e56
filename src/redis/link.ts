import { setMaxListeners } from "node:events"
import { setTimeout as delay } from "node:timers/promises"
import type { Redis, RedisOptions } from "ioredis"
import type { Health } from "../support/health.js"
import { deadline } from "../util/deadline.js"

export type RedisCommand = readonly [name: string, ...args: ReadonlyArray<string | number>]

/** For each command its reply, or the `Error` with which Redis refused it. */
export type Replies = ReadonlyArray<unknown>

/** One connection to one server. It never reconnects, so all that is known of the server holds for as long as it lives. */
export interface Link {
  /** One round trip. It rejects when the link is lost first. */
  readonly run: (commands: ReadonlyArray<RedisCommand>) => Promise<Replies>
  /** Calls `listener` with each message of the channels that the link is subscribed to. */
  readonly onMessage: (listener: (message: unknown) => void) => void
  /** Aborted, with the reason, once the link is closed or retired. */
  readonly lost: AbortSignal
  readonly close: (reason: Error) => void
  /** Closes once what has been sent is answered. */
  readonly retire: () => void
}

export const connectionClosed = new Error("Connection is closed")
export const timedOut = new Error("timed out")

/** The reply, unless it is a refusal. */
export const accepted = (reply: unknown): unknown => {
  if (reply instanceof Error) throw reply
  return reply
}

/** Waits, but no longer than until the signal. */
export const pause = (millis: number, signal: AbortSignal): Promise<void> =>
  delay(millis, undefined, { signal }).catch(() => {})

export const retryDelay = (attempt: number): number => Math.min(50 * 2 ** Math.min(attempt - 1, 5), 1000)

const linkOn = (redis: Redis, stop: AbortSignal, release: (reason: Error) => void, patience?: number): Link => {
  const lost = new AbortController()
  // Each call that waits out a doubt listens.
  setMaxListeners(0, lost.signal)
  // ioredis settles a lost connection's commands late or never, depending on its options.
  const waiting = new Set<(reason: Error) => void>()
  let closed = false

  const close = (reason: Error): void => {
    if (closed) return
    closed = true
    redis.off("close", onClose).off("end", onClose)
    stop.removeEventListener("abort", onClose)
    lost.abort(reason)
    for (const reject of waiting) reject(reason)
    release(reason)
  }
  const onClose = (): void => close(connectionClosed)
  redis.on("close", onClose).on("end", onClose)
  stop.addEventListener("abort", onClose)

  const closeIfRetired = (): void => {
    if (lost.signal.aborted && waiting.size === 0) onClose()
  }

  const run: Link["run"] = async (commands) => {
    // When the server hangs up, ioredis refuses commands for a turn before it tells of the close.
    if (redis.stream?.writable === false) onClose()
    lost.signal.throwIfAborted()
    const cancel = patience === undefined ? undefined : deadline(patience, () => close(timedOut))
    let abandon: (reason: Error) => void = close
    try {
      const results = await new Promise<ReadonlyArray<readonly [Error | null, unknown]> | null>((resolve, reject) => {
        abandon = reject
        waiting.add(reject)
        redis
          .pipeline(commands.map((command) => [...command]))
          .exec()
          .then(resolve, reject)
      })
      return (results ?? []).map(([error, reply]) => (error?.name === "ReplyError" ? error : accepted(error ?? reply)))
    } finally {
      cancel?.()
      waiting.delete(abandon)
      closeIfRetired()
    }
  }

  return {
    run,
    onMessage: (listener) => void redis.on("messageBuffer", (_, message) => listener(message)),
    lost: lost.signal,
    close,
    retire: () => {
      lost.abort(connectionClosed)
      closeIfRetired()
    }
  }
}

/** ioredis is left no decision of its own: it does not retry, queue, resend, redirect, or read from a replica. */
const oneConnection = {
  lazyConnect: true,
  retryStrategy: null,
  reconnectOnError: null,
  enableOfflineQueue: false,
  enableReadyCheck: false,
  enableAutoPipelining: false,
  disableClientInfo: true,
  sentinels: undefined,
  readOnly: false,
  connectTimeout: 0,
  disconnectTimeout: 100
}

export interface Limits {
  readonly health: Health
  /** Milliseconds for which a server may be silent before its link is given up. */
  readonly patience: number
  /** Aborted when the scope closes. */
  readonly stop: AbortSignal
}

/** ioredis would print a warning about a needless password at each connection, and go on after a refused `SELECT`. */
const logIn = async (
  link: Link,
  { username, password, db, connectionName }: RedisOptions,
  { health }: Limits
): Promise<void> => {
  if (username || password) {
    const [reply] = await link.run([["auth", ...(username ? [username] : []), password ?? ""]])
    const isNeedless =
      reply instanceof Error &&
      /no password is set|without any password configured|wrong number of arguments/.test(reply.message)
    if (isNeedless) health.warnOnce("Redis has no use for the password or the user name that is set")
    else accepted(reply)
  }
  if (db) accepted((await link.run([["select", db]]))[0])
  if (connectionName) await link.run([["client", "setname", connectionName]])
}

const noLogin = { username: undefined, password: undefined, db: 0, connectionName: undefined }

export const openLink = async (options: RedisOptions, limits: Limits): Promise<Link> => {
  const { patience, stop } = limits
  // A bundler may give a CommonJS module no named exports.
  const { Redis } = (await import("ioredis")).default
  stop.throwIfAborted()
  const redis = new Redis({ ...options, ...oneConnection, ...noLogin } as RedisOptions)
  const link = linkOn(redis, stop, () => redis.disconnect(), patience)
  redis.on("error", link.close)
  const cancel = deadline(patience, () => link.close(timedOut))
  await redis.connect().catch(link.close).finally(cancel)
  await logIn(link, options, limits).catch(link.close)
  link.lost.throwIfAborted()
  return link
}

/** The present connection of the user's own client, which is left open unless `release` says otherwise. */
export const borrowLink = (client: Redis, stop: AbortSignal, release: (reason: Error) => void): Link => {
  stop.throwIfAborted()
  if (client.status === "end") throw new Error("The client has ended")
  if (client.status !== "ready") throw connectionClosed
  return linkOn(client, stop, release)
}
