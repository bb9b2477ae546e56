import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { AuthConfigError } from "../model/errors.js"
import type { RedisSettings } from "../settings/redisSettings.js"
import { briefly } from "../support/background.js"
import { type Health, makeHealth } from "../support/health.js"
import { untilClosed } from "../support/untilClosed.js"
import { deadline, patienceFor } from "../util/deadline.js"
import { describeFailure, severalMasters } from "./failure.js"
import { timedOut } from "./link.js"
import type { Layout } from "./Servers.js"
import { warnOfEviction } from "./serverInfo.js"
import { openServers } from "./topology.js"

export interface Connection extends Layout {
  readonly health: Health
  /** For a call that is known to have written. */
  readonly wrote: () => void
  /**
   * Runs commands on `weight` keys. `done` is called exactly once, and within the timeout: with `true` if they
   * succeeded by then.
   */
  readonly send: (weight: number, commands: () => Promise<unknown>, done: (succeeded: boolean) => void) => void
}

/** Keys that have timed out and still wait for their answer. Beyond this, nothing more is sent. */
const maxOverdue = 20_000

const boundedSend = (timeout: number, health: Health): Connection["send"] => {
  let overdueKeys = 0
  return (weight, commands, done) => {
    if (overdueKeys > maxOverdue) return done(false)
    let overdue = false
    const cancel = deadline(timeout, () => {
      overdue = true
      overdueKeys += weight
      health.failed(timedOut)
      done(false)
    })
    const settle = (succeeded: boolean, error?: unknown): void => {
      cancel()
      if (overdue) {
        overdueKeys -= weight
        return
      }
      if (succeeded) health.worked()
      else health.failed(error)
      done(succeeded)
    }
    commands().then(
      () => settle(true),
      (error) => settle(false, error)
    )
  }
}

/** Connects for as long as the scope lasts. It succeeds while Redis is down, too. */
export const connect = (settings: RedisSettings): Effect.Effect<Connection, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const health = yield* makeHealth("Redis", settings.onError, (error) =>
      // Two masters have been told of, and checks go on.
      error === severalMasters ? undefined : describeFailure(error, settings.verifyMaster)
    )
    const stop = yield* untilClosed
    const layout = yield* openServers(settings, {
      health,
      stop,
      timeout: settings.timeout,
      verifyMaster: settings.verifyMaster,
      prefix: settings.prefix,
      patience: patienceFor(settings.timeout),
      examine: async (link) => (settings.verifyMaster ? warnOfEviction(link, health) : undefined)
    })
    yield* briefly(layout.servers.started)
    return { ...layout, health, wrote: () => health.worked(true), send: boundedSend(settings.timeout, health) }
  })
