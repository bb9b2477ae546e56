import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Cluster } from "ioredis"
import { realSleep } from "../background.js"
import type { AuthConfigError } from "../errors.js"
import type { RedisSettings } from "../settings/redisSettings.js"
import { type Client, openClient } from "./client.js"
import type { Health } from "./health.js"

export interface Connection {
  readonly client: Client
  /**
   * Runs commands on `weight` keys. `done` is called exactly once, and within the timeout: with `true` if they
   * succeeded by then.
   */
  readonly send: (weight: number, commands: () => Promise<unknown>, done: (succeeded: boolean) => void) => void
}

/** Keys that have timed out and still sit in the client's queue. Beyond this, nothing more is sent. */
const maxOverdue = 20_000

const startMillis = 2000
const timedOut = new Error("timed out")

/** Listens until the scope closes. */
export const listen = (
  client: Client,
  event: string,
  listener: (error?: unknown) => void
): Effect.Effect<void, never, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.sync(() => void client.on(event, listener)),
    () => Effect.sync(() => client.off(event, listener))
  )

const warnOfEviction = async (client: Client, health: Health): Promise<void> => {
  const servers = client.isCluster ? (client as Cluster).nodes("master") : [client]
  // `INFO` is open on hosted servers that forbid `CONFIG`. Where it is not, we can't know.
  const answers = await Promise.all(servers.map((server) => server.info("memory").catch(() => "")))
  const policy = answers
    .map((info) => /^maxmemory_policy:([\w-]+)/m.exec(info)?.[1])
    .find((name) => name !== undefined && name !== "noeviction")
  if (policy !== undefined) {
    health.warn(
      `Redis has maxmemory-policy ${policy}, so it may evict a revocation and let that token in again; set it to noeviction`
    )
  }
}

/** Gives the first connection a moment, so that the first requests are not refused. It never fails. */
export const firstAttempt = (client: Client, readyEvent: string): Effect.Effect<void> =>
  Effect.async<void>((resume) => {
    const settle = (): void => {
      stop()
      resume(Effect.void)
    }
    const stop = (): void => void client.off(readyEvent, settle).off("close", settle)
    client.on(readyEvent, settle).on("close", settle)
    return Effect.sync(stop)
  }).pipe(Effect.raceFirst(realSleep(startMillis)), Effect.interruptible)

export const connect = (
  settings: RedisSettings,
  health: Health
): Effect.Effect<Connection, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const client = yield* openClient(settings)
    const owned = settings.topology._tag !== "Client"
    // Replaced on each new connection, since commands of the old one may never settle.
    let overdue = { keys: 0 }
    let evictionCheck: Promise<void> | undefined

    const onReady = (): void => {
      overdue = { keys: 0 }
      health.worked()
      evictionCheck ??= warnOfEviction(client, health)
    }

    const onFailure = (error: unknown): void => {
      health.failed(error)
      // The peer is frozen or gone without a word. A new connection also asks Sentinel again.
      const silent = error instanceof Error && error.message === "Command timed out"
      if (silent && owned && !client.isCluster && client.status === "ready") client.disconnect(true)
    }

    const onError = (error: { readonly command?: { readonly name: string } }): void => {
      health.failed(error)
      // ioredis would carry on in database 0, where the revocations are not.
      if (error.command?.name === "select") client.disconnect(true)
    }

    if (owned) client.on("error", onError)
    yield* listen(client, "ready", onReady)
    if (client.status === "wait") client.connect().catch(health.failed)
    if (client.status === "ready") onReady()
    else yield* firstAttempt(client, "ready")
    yield* Effect.promise(async () => evictionCheck).pipe(
      Effect.raceFirst(realSleep(settings.timeout)),
      Effect.interruptible
    )

    const send: Connection["send"] = (weight, commands, done) => {
      if (client.status !== "ready" || overdue.keys > maxOverdue) {
        // Our own client has told why already.
        if (!owned) health.failed(undefined)
        done(false)
        return
      }
      const counter = overdue
      let state: "waiting" | "overdue" | "done" = "waiting"
      const giveUp = (): void => {
        if (state !== "waiting") return
        state = "overdue"
        counter.keys += weight
        health.failed(timedOut)
        done(false)
      }
      // After a stall of our own, timers fire before sockets are read. The answer may be there already.
      const timer = setTimeout(() => setImmediate(giveUp), settings.timeout)
      const settle = (succeeded: boolean): void => {
        clearTimeout(timer)
        if (state === "overdue") counter.keys -= weight
        if (state !== "waiting") return
        state = "done"
        if (succeeded) health.worked()
        done(succeeded)
      }
      commands().then(
        () => settle(true),
        (error) => {
          onFailure(error)
          settle(false)
        }
      )
    }

    return { client, send }
  })
