import { setTimeout as delay } from "node:timers/promises"
import type { Driver } from "./Driver.js"
import { describeFailure, timedOut } from "./failure.js"
import type { Run } from "./queries.js"

const longestPause = 20

/**
 * Runs statements until `late`, and begins none after it. One that met a conflict is tried again, and so is, once, a
 * read whose connection broke. `waitsFor` is told of the conflict that a statement is held up by, or of none.
 */
export const retrying =
  (driver: Driver, late: AbortSignal, waitsFor: (conflict: unknown) => void = () => {}): Run =>
  async (statement) => {
    for (let attempt = 1; !late.aborted; attempt++) {
      try {
        const rows = await driver.run(statement)
        waitsFor(undefined)
        return rows
      } catch (error) {
        const { kind } = describeFailure(error)
        if (kind === "conflict") {
          waitsFor(error)
          await delay(Math.random() * Math.min(2 ** attempt, longestPause))
        } else if (kind !== "lost" || statement.writes || attempt > 1) throw error
      }
    }
    throw timedOut
  }
