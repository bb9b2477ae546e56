// Which of two servers that both claim to be the master has replaced the other, as far as they show it.

import type { Replies } from "./link.js"
import type { Identity } from "./serverInfo.js"

/** What a failover looks like, once the old master has restarted. */
export const isBesideRestarted = (one: Identity, other: Identity): boolean =>
  one.isPromoted && !other.isPromoted && other.isYoung

const wasPromotedFrom = (one: Identity, other: Identity): boolean =>
  one.isPromoted && other.history !== undefined && one.formerHistory === other.history

export const hasReplaced = (one: Identity, other: Identity): boolean =>
  isBesideRestarted(one, other) || wasPromotedFrom(one, other)

const lacksReplicas = (replies: Replies): boolean =>
  replies.some((reply) => reply instanceof Error && /\bNOREPLICAS\b/.test(reply.message))

/** A replaced master has no replicas, so `min-replicas-to-write` makes it refuse. A write can do without that one alone. */
export const withoutReplaced = (answers: ReadonlyArray<readonly [Identity, Replies]>): ReadonlyArray<Replies> => {
  const writers = answers.filter(([, replies]) => !lacksReplicas(replies))
  return answers
    .filter(([one, replies]) => !(lacksReplicas(replies) && writers.some(([writer]) => hasReplaced(writer, one))))
    .map(([, replies]) => replies)
}
