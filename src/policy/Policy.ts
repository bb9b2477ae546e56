import { randomUUID } from "node:crypto"
import type * as CedarWasm from "@cedar-policy/cedar-wasm/nodejs"
import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { Claims } from "../Claims.js"
import { compileClientAddress } from "../core/http/clientAddress.js"
import type { Readings } from "../core/http/routeActions.js"
import type { Call } from "../Exchange.js"
import { AuthConfigError } from "../errors.js"
import { fileSystem } from "../files.js"
import { loadAndReload } from "../reloading.js"
import type { CedarSettings } from "../settings/cedarSettings.js"
import { type AuthorizeRequest, principalOf } from "./Cedar.js"
import { contextOf, withPrincipal } from "./facts.js"
import { type PolicyFiles, readPolicyFiles } from "./policyFiles.js"
import { type Engine, installPolicySet, type PolicySet } from "./policySet.js"

export interface Policy {
  readonly permitsCall: (claims: Claims, call: Call) => Effect.Effect<boolean>
  /** `call` is the one being handled, if there is one. */
  readonly permits: (claims: Claims, call: Call | undefined, request: AuthorizeRequest) => Effect.Effect<boolean>
}

const loadEngine: Effect.Effect<Engine, AuthConfigError> = Effect.tryPromise({
  try: () => import("@cedar-policy/cedar-wasm/nodejs"),
  catch: () =>
    new AuthConfigError({
      setting: "cedar.enabled",
      message: "[cedar] is enabled, but its engine can't be loaded. Run: npm install @cedar-policy/cedar-wasm"
    })
})

const defaultResource = { type: "Resource", id: "default" }

/** `unusable` is a request that Cedar could not read, which is the fault of whoever built it. */
type Verdict = "permitted" | "not-permitted" | "forbidden" | "unusable"

const evaluate = (engine: Engine, set: PolicySet, call: CedarWasm.StatefulAuthorizationCall): Verdict => {
  try {
    const answer = engine.statefulIsAuthorized(call)
    if (answer.type === "failure") return "unusable"
    const { decision, diagnostics } = answer.response
    // Cedar skips a policy that fails to evaluate. Skipping a `forbid` would let the request in.
    if (diagnostics.errors.some(({ policyId }) => set.forbids.has(policyId))) return "forbidden"
    return decision === "allow" ? "permitted" : diagnostics.reason.length > 0 ? "forbidden" : "not-permitted"
  } catch {
    return "unusable"
  }
}

const unusable = Effect.logError(
  "effect-token-auth: denied a request that Cedar can't read. Entities must be unique, and values can't be null or fractions"
)

/** Each reading of a request needs a permit under one of its names, and no name may be forbidden. */
const conclude = (readings: ReadonlyArray<ReadonlyArray<Verdict>>): Effect.Effect<boolean> => {
  const all = readings.flat()
  if (all.includes("unusable")) return Effect.as(unusable, false)
  return Effect.succeed(
    all.length > 0 && !all.includes("forbidden") && readings.every((names) => names.includes("permitted"))
  )
}

export const makePolicy = (settings: CedarSettings): Effect.Effect<Policy, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const engine = yield* loadEngine
    const clientAddress = compileClientAddress(settings.trustedProxies)
    const id = randomUUID()
    let set: PolicySet

    // The engine can't forget a set, only replace it.
    yield* Effect.addFinalizer(() =>
      Effect.try(() => engine.preparsePolicySet(id, { staticPolicies: "" })).pipe(Effect.ignore)
    )
    yield* loadAndReload<PolicyFiles, AuthConfigError>({
      what: "policies",
      interval: settings.reloadInterval,
      read: readPolicyFiles(yield* fileSystem, settings),
      same: (a, b) => JSON.stringify(a) === JSON.stringify(b),
      apply: (files) =>
        Effect.try({
          try: () => {
            set = installPolicySet(engine, id, files)
          },
          catch: (error) =>
            error instanceof AuthConfigError
              ? error
              : new AuthConfigError({
                  file: files.path,
                  message: `Cedar can't read ${files.path}; a policy may be nested too deeply`
                })
        })
    })

    const verdictOn = (claims: Claims, call: Call | undefined, now: number, request: AuthorizeRequest): Verdict => {
      const { action, resource, entities = [], context } = request
      const ip = call && clientAddress(call.remoteAddress(), call.headers)
      return evaluate(engine, set, {
        preparsedPolicySetId: id,
        principal: principalOf(claims),
        action: typeof action === "string" ? { type: "Action", id: action } : action,
        resource,
        context: { ...context, ...contextOf(claims, now, ip, call?.headers ?? {}) },
        entities: [...withPrincipal(claims, entities), ...set.actionGroups].map(
          ({ uid, attrs = {}, parents = [] }) => ({ uid, attrs, parents })
        )
      } as CedarWasm.StatefulAuthorizationCall)
    }

    const readingsOf = ({ action, method, target }: Call): Readings =>
      action !== undefined ? [[action]] : target === undefined ? [] : set.actionsOf(method, target)

    return {
      permitsCall: (claims, call) =>
        Effect.flatMap(Clock.currentTimeMillis, (now) =>
          conclude(
            readingsOf(call).map((names) =>
              names.map((action) => verdictOn(claims, call, now, { action, resource: defaultResource }))
            )
          )
        ),
      permits: (claims, call, request) =>
        Effect.flatMap(Clock.currentTimeMillis, (now) => conclude([[verdictOn(claims, call, now, request)]]))
    }
  })
