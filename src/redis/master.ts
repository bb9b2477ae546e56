import { accepted, connectionClosed, type Link, pause, retryDelay } from "./link.js"
import type { Master, MasterLink, Surroundings } from "./Servers.js"
import { type Role, roleQuestionFor, runIdOf } from "./serverInfo.js"

/** How to reach the one master. */
export interface MasterSource {
  readonly dial: () => Promise<Link>
  /** Whether `dial` may come to lead elsewhere with no word from anyone, as a DNS name or a proxy may. */
  readonly mayMove: boolean
  /** Why a server that calls itself master can't be believed at present. */
  readonly doubt?: (role: Role) => Error | undefined
}

export const isReplica = new Error("READONLY")

const followMillis = 15_000

const masterLink = async ({ dial, doubt }: MasterSource, { health, examine }: Surroundings): Promise<MasterLink> => {
  const link = await dial()
  try {
    const question = await roleQuestionFor(link, health)
    // A server that is demoted closes no connection, and goes on answering reads. So each round trip asks, last.
    const run: MasterLink["run"] = async (commands) => {
      const replies = await link.run([...commands, ...question.commands])
      const role = question.read(accepted(replies[commands.length]))
      if (!role?.isMaster) {
        link.close(isReplica)
        throw isReplica
      }
      accepted(doubt?.(role))
      return replies
    }
    const [runId] = await Promise.all([runIdOf(link), examine(link), run([])])
    return { link, runId, run }
  } catch (error) {
    link.close(connectionClosed)
    throw error
  }
}

/** Keeps a link to the master until the scope closes. No request waits for one. */
export const keepMaster = (source: MasterSource, surroundings: Surroundings): Master => {
  const { health, stop } = surroundings
  let current: MasterLink | undefined
  let failure: unknown = connectionClosed

  const followAddress = async (): Promise<void> => {
    const held = current
    if (!source.mayMove || held?.runId === undefined) return
    // Where no new connection can be had, the one that works stays.
    const found = await masterLink(source, surroundings).catch(() => undefined)
    const moved = found !== undefined && found.runId !== held.runId && current === held
    if (moved) current = found
    ;(moved ? held : found)?.link.retire()
  }

  const keep = async (attempted: () => void): Promise<void> => {
    for (let attempt = 1; !stop.aborted; attempt++) {
      try {
        current = await masterLink(source, surroundings)
        attempt = 1
        health.worked()
        attempted()
        while (!current.link.lost.aborted) {
          await pause(followMillis, current.link.lost)
          if (!current.link.lost.aborted) void followAddress()
        }
        failure = current.link.lost.reason
        current = undefined
      } catch (error) {
        failure = error
        if (!stop.aborted) health.failed(error)
        attempted()
      }
      await pause(retryDelay(attempt), stop)
    }
  }

  return {
    sharded: false,
    started: new Promise((resolve) => void keep(resolve)),
    run: (_, commands) => current?.run(commands) ?? Promise.reject(failure),
    current: () => current,
    followAddress
  }
}
