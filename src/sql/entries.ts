import { digestOf, fromColumn, lifetimeColumn, toColumn } from "./columns.js"
import type { Queries, Run } from "./queries.js"

/** A table of texts by their id, each with a lifetime in milliseconds. `undefined` is no entry. */
export interface Entries {
  readonly read: (run: Run, ids: ReadonlyArray<string>) => Promise<ReadonlyArray<string | undefined>>
  /** Writes `next` only over `expected`, and gives what it found. */
  readonly swap: (
    run: Run,
    id: string,
    expected: string | undefined,
    next: string | undefined,
    lifetime: number
  ) => Promise<string | undefined>
}

export const entriesIn = ({ read, write, now, isAmong }: Queries, table: string): Entries => {
  const expiry = `${now} + CAST(:lifetime AS BIGINT)`
  const isExpected = `digest = :digest AND entry = :expected AND expires_at > ${now}`
  const select = read(`SELECT digest, entry FROM ${table} WHERE digest ${isAmong(":digests")} AND expires_at > ${now}`)
  const insert = write(
    `INSERT INTO ${table} AS held (digest, id, entry, expires_at) VALUES (:digest, :id, :next, ${expiry})
     ON CONFLICT (digest) DO UPDATE SET entry = excluded.entry, expires_at = excluded.expires_at
     WHERE held.expires_at <= ${now}`
  )
  const update = write(`UPDATE ${table} SET entry = :next, expires_at = ${expiry} WHERE ${isExpected}`)
  const remove = write(`DELETE FROM ${table} WHERE ${isExpected}`)

  const readAll: Entries["read"] = async (run, ids) => {
    const digests = ids.map(digestOf)
    const rows = await select(run, { digests: digests.join() })
    const found = new Map(rows.map(({ digest, entry }) => [digest, fromColumn(entry ?? "")]))
    return digests.map((digest) => found.get(digest))
  }

  return {
    read: readAll,
    swap: async (run, id, expected, next, lifetime) => {
      const change = expected === undefined ? next !== undefined && insert : next === undefined ? remove : update
      const values = {
        digest: digestOf(id),
        id: toColumn(id),
        expected: toColumn(expected ?? ""),
        next: toColumn(next ?? ""),
        lifetime: lifetimeColumn(lifetime)
      }
      for (;;) {
        if (change && (await change(run, values)).length > 0) return expected
        const [found] = await readAll(run, [id])
        // Otherwise the entry became the expected one between the two statements, and nothing has been written.
        if (found !== expected || !change) return found
      }
    }
  }
}
