import type { Health } from "../support/health.js"
import { accepted, type Link, type RedisCommand } from "./link.js"

const fieldIn = (info: unknown, name: string): string | undefined =>
  typeof info === "string" ? new RegExp(`^${name}:([\\w-]+)`, "m").exec(info)?.[1] : undefined

export interface Identity {
  /** Differs between servers, and after a restart. `undefined` where `INFO` is refused. */
  readonly runId: string | undefined
  /** It started so lately that it may be an old master which has yet to be demoted. */
  readonly isYoung: boolean
  /** This process was a replica once, as the winner of a failover was. */
  readonly isPromoted: boolean
  /** The id of its data's history, and of the history that it took over. */
  readonly history?: string | undefined
  readonly formerHistory?: string | undefined
}

export const noIdentity: Identity = { runId: undefined, isYoung: false, isPromoted: false }

const youngSeconds = 60

export const identityOf = async (link: Link): Promise<Identity> => {
  const [server, replication, stats] = await link.run([
    ["info", "server"],
    ["info", "replication"],
    ["info", "stats"]
  ])
  return {
    // Dragonfly has only the second.
    runId: fieldIn(server, "run_id") ?? fieldIn(replication, "master_replid"),
    isYoung: Number(fieldIn(server, "uptime_in_seconds")) < youngSeconds,
    // From Redis 7 on, a master that restarts from its snapshot has such an offset too, but has received nothing.
    isPromoted:
      Number(fieldIn(replication, "second_repl_offset")) >= 0 && fieldIn(stats, "total_net_repl_input_bytes") !== "0",
    history: fieldIn(replication, "master_replid"),
    formerHistory: fieldIn(replication, "master_replid2")
  }
}

/** `INFO` is open on hosted servers that forbid `CONFIG`. Where it is not, we can't know. */
export const warnOfEviction = async (link: Link, health: Health): Promise<void> => {
  const policy = fieldIn((await link.run([["info", "memory"]]))[0], "maxmemory_policy")
  // Upstash names its one policy whether or not eviction is switched on, and by default it is off.
  if (policy === undefined || policy === "noeviction" || policy === "optimistic-volatile") return
  health.warnOnce(
    `Redis has maxmemory-policy ${policy}, so it may evict a revocation and let that token in again; set it to noeviction`
  )
}

export interface Role {
  readonly isMaster: boolean
  /** The replicas that follow it now. */
  readonly replicas: number
}

/** How to ask a server what it is. */
export interface RoleQuestion {
  readonly commands: ReadonlyArray<RedisCommand>
  readonly read: (reply: unknown) => Role | undefined
}

// KeyDB's masters that follow each other are "active-replica".
const roleOf = (name: unknown, replicas: number): Role | undefined =>
  typeof name === "string" ? { isMaster: name === "master" || name === "active-replica", replicas } : undefined

/** The cheapest first. */
const questions: ReadonlyArray<RoleQuestion> = [
  {
    commands: [["role"]],
    // The replicas come third, and on Dragonfly second.
    read: (reply) => (Array.isArray(reply) ? roleOf(reply[0], reply.find(Array.isArray)?.length ?? 0) : undefined)
  },
  {
    commands: [["info", "replication"]],
    read: (reply) => roleOf(fieldIn(reply, "role"), Number(fieldIn(reply, "connected_slaves") ?? 0))
  }
]

export const unasked: RoleQuestion = {
  commands: [],
  read: () => ({ isMaster: true, replicas: Number.POSITIVE_INFINITY })
}

/** Whether a refusal is of the command as such, and not of the login or the moment. Envoy's have no code. */
export const isForbidden = (reply: unknown): boolean =>
  reply instanceof Error &&
  /^(NOPERM|ERR|invalid request|unsupported command)\b/.test(reply.message) &&
  !/max number of clients/.test(reply.message)

/** The first question that this server answers for this user. */
export const roleQuestionFor = async (
  link: Link,
  health: Health,
  fatal: ReadonlySet<string>
): Promise<RoleQuestion> => {
  for (const question of questions) {
    if (question.commands.some(([name]) => fatal.has(name))) continue
    const [reply] = await link.run(question.commands)
    if (!isForbidden(reply) && question.read(accepted(reply)) !== undefined) return question
  }
  health.warnOnce(
    "Redis answers neither ROLE nor INFO, so a server that is no longer the master would go unnoticed; allow one of them, or behind a proxy set verify_master = false"
  )
  return unasked
}
