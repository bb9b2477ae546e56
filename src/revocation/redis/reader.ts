import type { Client } from "../../redis/client.js"
import type { Connection } from "../../redis/connection.js"

/** A key's value: `null` when there is no such key, and `undefined` when Redis did not say. */
export type Answer = string | null | undefined

/** Reads a token's two keys, and always calls back within the timeout. */
export type Reader = (tokenKey: string, subjectKey: string, done: (token: Answer, subject: Answer) => void) => void

type Waiting = Parameters<Reader>

const maxBatchKeys = 1000

/** A key of another type exists all the same, and any value counts. */
const get = (client: Client, key: string): Promise<string | null> =>
  client.get(key).catch((error) => (String(error).includes("WRONGTYPE") ? "" : Promise.reject(error)))

/** Keys in different slots can't share a command. Each answer counts as it comes, whatever becomes of the others. */
const readEach = async (client: Client, answers: Map<string, Answer>): Promise<void> => {
  const reads = [...answers.keys()].map(async (key) => answers.set(key, await get(client, key)))
  await Promise.allSettled(reads)
  await Promise.all(reads)
}

/** One round trip. `MGET` reads a key of another type as absent, so `EXISTS` goes with it. */
const readTogether = async (client: Client, answers: Map<string, Answer>): Promise<void> => {
  const keys = [...answers.keys()]
  const [[mgetError, values] = [], [existsError, existing] = []] =
    (await client.pipeline().mget(keys).exists(keys).exec()) ?? []
  if (mgetError || existsError) throw mgetError ?? existsError
  const found = values as ReadonlyArray<string | null>
  if (found.filter((value) => value !== null).length !== existing) return readEach(client, answers)
  for (const [index, key] of keys.entries()) answers.set(key, found[index])
}

/** Gathers the checks of one turn of the event loop into one request. A check never joins one that is on its way. */
export const batchingReader = ({ client, send }: Connection): Reader => {
  const read = client.isCluster ? readEach : readTogether
  let waiting: Array<Waiting> = []
  let answers = new Map<string, Answer>()

  const flush = (): void => {
    const [batch, batchAnswers] = [waiting, answers]
    if (batch.length === 0) return
    waiting = []
    answers = new Map()
    send(
      batchAnswers.size,
      () => read(client, batchAnswers),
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
