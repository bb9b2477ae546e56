import * as Effect from "effect/Effect"
import { describeFailure } from "../../redis/failure.js"
import { accepted, connectionClosed, type Link, pause } from "../../redis/link.js"
import type { MasterLink, SingleServer } from "../../redis/Servers.js"
import { identityOf } from "../../redis/serverInfo.js"
import { briefly } from "../../support/background.js"
import type { Health } from "../../support/health.js"
import { AnswerCache } from "./answerCache.js"
import { commonPrefix } from "./entries.js"

const heartbeatMillis = 250

/** The bound on staleness. */
const trustMillis = 1000

const longestRest = 300_000

/** Has Redis send the invalidations of all keys that start with `prefix`. */
const subscribe = async (subscriber: Link, prefix: string): Promise<void> => {
  const [id] = await subscriber.run([["client", "ID"]])
  const tracking = ["client", "TRACKING", "ON", "REDIRECT", Number(accepted(id)), "BCAST", "PREFIX", prefix] as const
  for (const command of [tracking, ["subscribe", "__redis__:invalidate"] as const])
    accepted((await subscriber.run([command]))[0])
}

/**
 * Redis writes to a connection in order, so the answer to a ping proves that every invalidation from before it was sent
 * has arrived. A subscriber can't ask whether the server is still the master, so the link for reads does.
 */
const heartbeat = async (reads: MasterLink, subscriber: Link): Promise<number> => {
  const sentAt = performance.now()
  const [[pong]] = await Promise.all([subscriber.run([["ping"]]), reads.run([])])
  accepted(pong)
  return sentAt
}

/** A cache that Redis itself keeps true, through client tracking on a second link to the same server. */
export const trackedCache = (
  { master, dial, keyPrefix }: SingleServer,
  prefix: string,
  health: Health,
  stop: AbortSignal
): Effect.Effect<AnswerCache> => {
  const cache = new AnswerCache()
  const notInEffect = (cause: string): void =>
    health.warnOnce(`cache = true is not in effect, so each check asks Redis: ${cause}`)

  /** Keeps the cache trusted for as long as both links live. */
  const track = async (reads: MasterLink, subscriber: Link, trusted: () => void): Promise<void> => {
    if ((await identityOf(subscriber)).runId !== reads.runId) {
      await master.followAddress()
      if (master.current() === reads) notInEffect("two connections to its address lead to two servers")
      return
    }
    subscriber.onMessage((keys) => {
      // No list of keys means that the database was flushed.
      if (!Array.isArray(keys)) cache.clear()
      else for (const key of keys) cache.invalidate(String(key).slice(keyPrefix.length))
    })
    await subscribe(subscriber, keyPrefix + commonPrefix(prefix))

    const end = (): void => subscriber.close(connectionClosed)
    const beat = (): void =>
      void heartbeat(reads, subscriber).then((sentAt) => {
        if (!subscriber.lost.aborted) cache.trustUntil(sentAt + trustMillis)
        trusted()
      }, end)
    subscriber.lost.addEventListener("abort", () => cache.trustUntil(0))
    reads.link.lost.addEventListener("abort", end, { signal: subscriber.lost })
    // A second master would send no invalidation here.
    for (
      ;
      !subscriber.lost.aborted && !stop.aborted && master.current() === reads;
      await pause(heartbeatMillis, subscriber.lost)
    )
      beat()
  }

  const keepTracking = async (attempted: () => void): Promise<void> => {
    let rest = trustMillis
    const trusted = (): void => {
      rest = trustMillis
      attempted()
    }
    while (!stop.aborted) {
      const reads = master.current()
      let subscriber: Link | undefined
      try {
        if (reads?.runId !== undefined) {
          subscriber = await dial()
          await track(reads, subscriber, trusted)
        } else if (reads !== undefined) notInEffect("without INFO, two connections can't be tied to one server")
      } catch (error) {
        // The link for reads reports an outage.
        if (!reads?.link.lost.aborted) notInEffect(describeFailure(error).cause)
      }
      subscriber?.close(connectionClosed)
      attempted()
      // What one server has refused it will most likely refuse again, so that is tried ever more rarely.
      if (reads !== undefined && master.current() === reads) await pause(rest, AbortSignal.any([reads.link.lost, stop]))
      rest = reads !== undefined && master.current() === reads ? Math.min(4 * rest, longestRest) : trustMillis
      await pause(heartbeatMillis, stop)
    }
  }

  return Effect.suspend(() => Effect.as(briefly(new Promise((resolve) => void keepTracking(resolve))), cache))
}
