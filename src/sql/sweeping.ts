import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { callback } from "../compat/runtime.js"
import { everyInterval } from "../support/background.js"
import type { Health } from "../support/health.js"
import { describeFailure } from "./failure.js"
import type { Queries, Query, Send, Task } from "./queries.js"
import { entryTables } from "./schema.js"

/** The rows that one statement deletes. On a file, the event loop waits for it. */
const sliceRows = 100

/** The first comes soon, for a process that does not live long. */
const pauses = { first: 5000, later: 60_000 }

const writesPerSlice = sliceRows / 2

interface SweepServices {
  readonly queries: Queries
  readonly send: Send
  readonly spansRequests: boolean
  readonly health: Health
}

const slicesOf = ({ tables, write, now, isClaimedBy }: Queries): ReadonlyArray<Query> =>
  entryTables(tables).map((table) =>
    write(
      `DELETE FROM ${table} WHERE digest
       ${isClaimedBy(`SELECT digest FROM ${table} WHERE expires_at <= ${now} ORDER BY expires_at LIMIT ${sliceRows}`)}`
    )
  )

/** Drops expired rows until the scope closes. No answer depends on it. It gives a function to be told of each call. */
export const makeSweeper = ({
  queries,
  send,
  spansRequests,
  health
}: SweepServices): Effect.Effect<(task: Task) => void, never, Scope.Scope> => {
  const slices = slicesOf(queries)

  // An outage has its own line, from the calls that it fails.
  const tellOfMistake = (error: unknown): never => {
    const { isMistake, kind, cause } = describeFailure(error)
    if (isMistake && kind === "statement") health.warnOnce(`expired rows are not deleted: ${cause}`)
    throw error
  }

  const drop = (slice: Query, done: (isMoreLeft: boolean) => void): void =>
    send(
      "sweep",
      (run) => slice(run).catch(tellOfMistake),
      (answer) => done(answer?.value.length === sliceRows)
    )

  if (!spansRequests) {
    let writes = 0
    return Effect.succeed((task) => {
      if (task === "write" && writes++ % writesPerSlice === 0) for (const slice of slices) drop(slice, () => {})
    })
  }

  let [pause, wasUsed] = [pauses.first, true]
  const round = Effect.gen(function* () {
    // A host that bills for the time that a database is awake can let an unused one sleep.
    if (!wasUsed) return
    ;[pause, wasUsed] = [pauses.later, false]
    for (const slice of slices)
      while (yield* callback<boolean>((resume) => drop(slice, (isMoreLeft) => resume(Effect.succeed(isMoreLeft)))));
  })
  return Effect.as(
    everyInterval(() => pause, round, 1),
    () => {
      wasUsed = true
    }
  )
}
