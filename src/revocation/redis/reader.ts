import type { Connection } from "../../redis/connection.js"
import { accepted } from "../../redis/link.js"
import type { Servers } from "../../redis/Servers.js"
import { decodeSubject } from "./entries.js"

/** A key's value: `null` when there is no such key, and `undefined` when Redis did not say. */
export type KeyValue = string | null | undefined

/** Reads a token's two keys, and always calls back within the timeout. */
export type BatchReader = (
  tokenKey: string,
  subjectKey: string,
  done: (token: KeyValue, subject: KeyValue) => void
) => void

type PendingRead = Parameters<BatchReader>

const maxBatchKeys = 1000

/** Of two servers' values, the one that revokes more. Any token's entry reads as a subject's that revokes all. */
const stricter = (one: KeyValue, other: KeyValue): KeyValue =>
  typeof one !== "string" || (typeof other === "string" && decodeSubject(other).before > decodeSubject(one).before)
    ? other
    : one

/** A key of another type exists all the same, and any value counts. */
const get = async (servers: Servers, key: string): Promise<KeyValue> =>
  (await servers.runAtAll(key, [["get", key]]))
    .map(([reply]) =>
      reply instanceof Error && reply.message.startsWith("WRONGTYPE") ? "" : (accepted(reply) as KeyValue)
    )
    .reduce(stricter)

/** Keys in different slots can't share a command. Each answer counts as it comes, whatever becomes of the others. */
const readEach = async (servers: Servers, answers: Map<string, KeyValue>): Promise<void> => {
  const reads = [...answers.keys()].map(async (key) => answers.set(key, await get(servers, key)))
  await Promise.allSettled(reads)
  await Promise.all(reads)
}

/** One round trip. `MGET` reads a key of another type as absent, so `EXISTS` goes with it. */
const readTogether = async (servers: Servers, answers: Map<string, KeyValue>): Promise<void> => {
  const keys = [...answers.keys()]
  const all = await servers.runAtAll("", [
    ["mget", ...keys],
    ["exists", ...keys]
  ])
  const found = all.map(([values]) => accepted(values) as ReadonlyArray<KeyValue>)
  if (found.some((values, server) => values.filter((value) => value !== null).length !== accepted(all[server]?.[1])))
    return readEach(servers, answers)
  for (const [index, key] of keys.entries()) answers.set(key, found.map((values) => values[index]).reduce(stricter))
}

/** Gathers the checks of one turn of the event loop into one request. A check never joins one that is on its way. */
export const batchingReader = ({ servers, send }: Connection): BatchReader => {
  const read = servers.sharded ? readEach : readTogether
  let waiting: Array<PendingRead> = []
  let answers = new Map<string, KeyValue>()

  const flush = (): void => {
    const [batch, batchAnswers] = [waiting, answers]
    if (batch.length === 0) return
    waiting = []
    answers = new Map()
    send(
      batchAnswers.size,
      () => read(servers, batchAnswers),
      () => {
        for (const [tokenKey, subjectKey, done] of batch) done(batchAnswers.get(tokenKey), batchAnswers.get(subjectKey))
      }
    )
  }

  return (tokenKey, subjectKey, done) => {
    if (waiting.push([tokenKey, subjectKey, done]) === 1) setImmediate(flush)
    answers.set(tokenKey, undefined).set(subjectKey, undefined)
    if (answers.size >= maxBatchKeys) flush()
  }
}
