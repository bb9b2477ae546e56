import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { compileClientAddress } from "../http/clientAddress.js"
import type { Readings } from "../http/routeActions.js"
import type { Call } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import { AuthConfigError } from "../model/errors.js"
import { countReload } from "../observability/metrics.js"
import type { CedarSettings } from "../settings/cedarSettings.js"
import { fileSystem } from "../support/files.js"
import { loadAndReload } from "../support/reloading.js"
import type { AuthorizeRequest } from "./Cedar.js"
import { type Engine, loadEngines } from "./engine.js"
import type { PolicyVerdict } from "./evaluator.js"
import type { Circumstances } from "./facts.js"
import { type Judge, makeJudge } from "./Judge.js"
import { type PolicyFiles, readPolicyFiles } from "./policyFiles.js"
import { type PolicySet, parsePolicySet } from "./policySet.js"

/** Why the policies deny a request, or `undefined` if they permit it. */
type Objection = Effect.Effect<string | undefined>

export interface Policy {
  /** It asks at once. */
  readonly objectionToCall: (claims: Claims, call: Call, now: number) => Objection
  /** `call` is the one being handled, if there is one. */
  readonly objectionTo: (claims: Claims, call: Call | undefined, request: AuthorizeRequest) => Objection
}

const engines: Effect.Effect<() => Engine, AuthConfigError> = Effect.tryPromise({
  try: loadEngines,
  catch: () =>
    new AuthConfigError({
      setting: "cedar.enabled",
      message: "[cedar] is enabled, but its engine can't be loaded. Run: npm install @cedar-policy/cedar-wasm"
    })
})

const closed = (): PolicyVerdict => ({
  outcome: "not-permitted",
  why: "the layer with the Cedar policies has been closed"
})

const isPermitted = ({ outcome }: PolicyVerdict): boolean => outcome === "permitted"

const noObjection: Objection = Effect.succeed(undefined)

/** Each reading of a request needs a permit under one of its names, and no name may be forbidden. */
const conclude = (readings: ReadonlyArray<ReadonlyArray<PolicyVerdict>>): Objection => {
  if (readings.length > 0 && readings.every((names) => names.every(isPermitted))) return noObjection
  const all = readings.flat()
  const undecided = all.find(({ outcome }) => outcome === "undecided")
  if (undecided !== undefined) {
    const line = `denied a request that ${undecided.why}`
    return Effect.as(Effect.logError(`effect-token-auth: ${line}`), `Cedar ${line}`)
  }
  if (all.length === 0) return Effect.succeed("its path is doubtful, and so is no action of any Cedar policy")
  const unpermitted = readings.find((names) => !names.some(isPermitted))
  const against = all.find(({ outcome }) => outcome === "forbidden") ?? unpermitted?.at(-1)
  return Effect.succeed(against?.why ?? (unpermitted && "no Cedar policy permits it"))
}

export const makePolicy = (settings: CedarSettings): Effect.Effect<Policy, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const makeEngine = yield* engines
    const clientAddress = compileClientAddress(settings.trustedProxies)
    let set: PolicySet
    let judge: Judge

    // Policies that are no longer reloaded must not go on deciding.
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        judge = { onCall: closed, onRequest: closed }
      })
    )
    yield* loadAndReload<PolicyFiles, AuthConfigError>({
      what: "policies",
      interval: settings.reloadInterval,
      read: readPolicyFiles(yield* fileSystem, settings),
      readFault: (problem) => new AuthConfigError({ message: `The read of the policies ${problem}` }),
      count: (result) => countReload("policies", result),
      same: (a, b) => JSON.stringify(a) === JSON.stringify(b),
      apply: (files) =>
        Effect.try({
          try: () => {
            // In an engine of its own, so that a throw can't harm the one that is serving.
            const next = parsePolicySet(makeEngine(), files)
            judge = makeJudge(makeEngine, next)
            set = next
          },
          catch: (error) =>
            error instanceof AuthConfigError
              ? error
              : new AuthConfigError({
                  file: files.path,
                  message: `Cedar can't read ${files.path}${files.schema ? ` with ${files.schema.file}` : ""} (${error}); something in it may be too large or nested too deeply`
                })
        })
    })

    const circumstancesOf = (claims: Claims, call: Call | undefined, now: number): Circumstances => ({
      claims,
      now,
      ip: () => call && clientAddress(call.remoteAddress(), call.headers),
      headers: call?.headers ?? {}
    })

    const readingsOf = ({ action, method, target }: Call): Readings =>
      action !== undefined ? [[action]] : target === undefined ? [] : set.actionsOf(method, target)

    return {
      objectionToCall: (claims, call, now) => {
        const from = circumstancesOf(claims, call, now)
        return conclude(readingsOf(call).map((names) => names.map((action) => judge.onCall(from, action))))
      },
      objectionTo: (claims, call, request) =>
        Effect.flatMap(Clock.currentTimeMillis, (now) =>
          conclude([[judge.onRequest(circumstancesOf(claims, call, now), request)]])
        )
    }
  })
