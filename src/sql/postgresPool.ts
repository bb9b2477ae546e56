import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { AuthConfigError } from "../model/errors.js"
import type { PostgresAddress } from "../settings/postgresAddress.js"
import { deadline, patienceFor } from "../util/deadline.js"
import type { Driver, Row, Statement } from "./Driver.js"
import { describeFailure, timedOut, tooManyConnections } from "./failure.js"
import { type Link, openLink, postgresModules } from "./postgresLink.js"
import { tlsOf } from "./postgresTls.js"

/** A statement that waits for a lock outlives its socket, and enough of them would use up the server's connections. */
const cancelling = (marks: ReadonlyArray<string>): Statement => ({
  text: `SELECT CAST(pg_cancel_backend(pid) AS TEXT) AS cancelled FROM pg_stat_activity
         WHERE state = 'active' AND usename = current_user AND split_part(query, ' ', 2) = ANY (string_to_array($1, ','))`,
  values: [marks.join()],
  writes: false
})

const maxMarks = 64

/** After a connection has failed to open, no other is tried for this long. */
const restMillis = 200

/** The least that a new connection is given, since a server may have to wake first. */
const openingMillis = 5000

const poolOf = (open: () => Link, patience: number): Driver & { readonly close: () => void } => {
  const [idle, busy] = [[] as Array<Link>, new Set<Link>()]
  let abandoned: ReadonlyArray<string> = []
  let resting: { readonly until: number; readonly why: unknown } | undefined

  const closeIdle = (): void => {
    for (const link of idle.splice(0)) link.close()
  }
  const rest = (why: unknown, millis = restMillis): void => {
    resting = { until: performance.now() + millis, why }
  }

  const cancelAbandoned = async (link: Link): Promise<void> => {
    const marks = abandoned
    if (marks.length === 0) return
    await link
      .run(cancelling(marks))
      .catch((error) => describeFailure(error).kind === "statement" || Promise.reject(error))
    abandoned = abandoned.filter((mark) => !marks.includes(mark))
  }

  const runOn = (link: Link, statement: Statement, isNew: boolean): Promise<ReadonlyArray<Row>> =>
    new Promise((resolve, reject) => {
      const cancel = deadline(isNew ? Math.max(patience, openingMillis) : patience, () => {
        abandoned = [...abandoned, link.mark].slice(-maxMarks)
        // What silenced this one has most likely silenced them too.
        closeIdle()
        reject(timedOut)
      })
      const cleared = isNew ? cancelAbandoned(link) : Promise.resolve()
      cleared
        .then(() => link.run(statement))
        .then(resolve, reject)
        .finally(cancel)
    })

  return {
    dialect: "pg",
    name: "Postgres",
    place: "Postgres",
    run: async (statement) => {
      const used = idle.pop()
      if (used === undefined && resting !== undefined && performance.now() < resting.until) throw resting.why
      const link = used ?? open()
      let isSound = true
      busy.add(link)
      try {
        return await runOn(link, statement, used === undefined)
      } catch (error) {
        const failure = describeFailure(error)
        isSound = failure.kind === "statement" || (failure.kind === "conflict" && failure !== tooManyConnections)
        if (!isSound && used === undefined && error !== timedOut) rest(error)
        throw error
      } finally {
        if (busy.delete(link) && isSound) idle.push(link)
        else link.close()
      }
    },
    reconnect: (why) => {
      closeIdle()
      rest(why)
    },
    close: () => {
      rest(timedOut, Number.POSITIVE_INFINITY)
      idle.push(...busy)
      busy.clear()
      closeIdle()
    }
  }
}

/** A few connections of our own, made as they are needed. */
export const openPostgres = (
  address: PostgresAddress,
  timeout: number
): Effect.Effect<Driver, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const [modules, ssl] = [yield* postgresModules, yield* tlsOf(address)]
    return yield* Effect.acquireRelease(
      Effect.sync(() => poolOf(() => openLink(modules, address, ssl), patienceFor(timeout))),
      ({ close }) => Effect.sync(close)
    )
  })
