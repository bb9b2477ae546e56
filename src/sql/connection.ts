import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { callback } from "../compat/runtime.js"
import { RevocationUnavailable } from "../model/errors.js"
import type { SqlSettings } from "../settings/sqlSettings.js"
import { briefly } from "../support/background.js"
import { makeHealth } from "../support/health.js"
import { untilClosed } from "../support/untilClosed.js"
import { ConcurrencyLimiter } from "../util/ConcurrencyLimiter.js"
import { deadline } from "../util/deadline.js"
import { jsRuntime } from "../util/jsRuntime.js"
import { type Driver, maxOutstanding } from "./Driver.js"
import { describeFailure, starved, timedOut } from "./failure.js"
import { type Queries, queriesOn, type Run, type Send, type Task } from "./queries.js"
import { retrying } from "./retrying.js"
import { tablesOf } from "./schema.js"
import { type Found, setUp } from "./setUp.js"
import { makeSweeper } from "./sweeping.js"

export interface Connection {
  readonly queries: Queries
  readonly send: Send
  readonly place: string
  readonly onError: SqlSettings["onError"]
  /** False in workerd, where one request can't wait for another's I/O, and timers end with their request. */
  readonly spansRequests: boolean
  /** Whether this connection made the tables. */
  readonly isNew: () => boolean
}

const maxWaiting = 20_000

const setUpMillis = 10_000

/** Uses the database for as long as the scope lasts. It succeeds while that is down, too. */
export const connect = (driver: Driver, settings: SqlSettings): Effect.Effect<Connection, never, Scope.Scope> =>
  Effect.gen(function* () {
    const { timeout, onError, createTables } = settings
    const health = yield* makeHealth(driver.name, onError, describeFailure)
    const queries = queriesOn(driver, tablesOf(settings.prefix))
    const spansRequests = jsRuntime() !== "workerd"
    // In workerd a signal belongs to the request that made it, and no other may look at it.
    const stop = spansRequests ? yield* untilClosed : undefined
    const laneOf = (size: number): ConcurrencyLimiter =>
      new ConcurrencyLimiter(spansRequests ? size : Number.POSITIVE_INFINITY, maxWaiting)
    const [reads, writes] = [laneOf(maxOutstanding.reads), laneOf(maxOutstanding.writes)]
    let found: Found | undefined
    let setUpConflict: unknown
    let readsFail = false
    let settingUp: Promise<void> | undefined

    // Only once: tables that vanish later, as during a restore, are not ours to make again.
    const getReady = (): Promise<void> => {
      if (settingUp !== undefined && spansRequests) return settingUp
      const run = retrying(
        driver,
        AbortSignal.any([...(stop ? [stop] : []), AbortSignal.timeout(setUpMillis)]),
        (met) => {
          setUpConflict = met
        }
      )
      settingUp = setUp(run, queries, { dialect: driver.dialect, createTables, health })
        .then((outcome) => {
          found = outcome
          if (found.isNew) health.tell(`made the tables ${settings.prefix}… in ${found.place ?? driver.place}`)
        })
        .finally(() => {
          settingUp = undefined
        })
      return settingUp
    }

    // A statement that is late is left to run, and keeps its place in the lane. To interrupt it would wait for the
    // driver, and on Effect 3 could cancel one of the app's.
    const send: Send = (task, work, done) => {
      const [late, lane] = [new AbortController(), task === "check" || task === "read" ? reads : writes]
      let [conflict, wrote]: [unknown, boolean] = [undefined, false]
      const fail = (error: unknown): void => {
        if (!stop?.aborted && task !== "sweep") health.failed(error)
        readsFail ||= lane === reads
        done(undefined)
      }
      const cancel = deadline(timeout, () => {
        late.abort()
        fail(conflict ?? setUpConflict ?? (driver.isBorrowed ? starved : timedOut))
      })
      const settle = (report: () => void): void => {
        cancel()
        if (!late.signal.aborted) report()
      }
      const attempt = retrying(driver, late.signal, (met) => {
        conflict = met
      })
      const run: Run = async (statement) => {
        const rows = await attempt(statement)
        wrote ||= statement.writes && rows.length > 0
        return rows
      }
      lane
        .run(task === "check" || task === "write", late.signal, async () => {
          if (found === undefined) await getReady()
          return { value: await work(run) }
        })
        .then(
          (answer) =>
            settle(() => {
              if (answer === undefined) return fail(timedOut)
              // Only a read asks whether the server can be believed.
              readsFail &&= lane !== reads
              if (lane === reads || (wrote && !readsFail)) health.worked(wrote)
              done(answer)
            }),
          (error) => settle(() => fail(error))
        )
    }

    const used = yield* makeSweeper({ queries, send, spansRequests, health })
    yield* briefly(
      getReady().catch((error) => void (stop?.aborted || health.failed(error))),
      Math.min(timeout, setUpMillis)
    )
    return {
      queries,
      place: found?.place ?? driver.place,
      onError,
      spansRequests,
      isNew: () => found?.isNew === true,
      send: (task, work, done) => {
        send(task, work, done)
        used(task)
      }
    }
  })

/** `send` as an Effect. `message` is what the client is told of a failure. */
export const askOn =
  ({ send }: Connection, message: string) =>
  <A>(task: Task, work: (run: Run) => Promise<A>): Effect.Effect<A, RevocationUnavailable> =>
    callback((resume) =>
      send(task, work, (answer) =>
        resume(answer === undefined ? new RevocationUnavailable({ message }) : Effect.succeed(answer.value))
      )
    )
