import type * as CedarWasm from "@cedar-policy/cedar-wasm/nodejs"
import { isObject } from "../core/json.js"
import type { Entity, EntityUid } from "./Cedar.js"
import type { Engine } from "./engine.js"
import type { PolicySet } from "./policySet.js"
import { ancestryProblem, valueProblem } from "./valueLimits.js"

export interface Question {
  readonly principal: EntityUid
  readonly action: EntityUid
  readonly resource: EntityUid
  readonly context: Readonly<Record<string, unknown>>
  readonly entities: ReadonlyArray<Entity>
}

/** A `problem` is a request that Cedar could not decide, and completes "denied a request that". */
export type Verdict = "permitted" | "not-permitted" | "forbidden" | { readonly problem: string }

/** Takes the question unbuilt, because building one from a handler's values can throw too. */
export type Evaluator = (ask: () => Question) => Verdict

const preparsedPolicySetId = "policies"

const unreadable = (reason: string): Verdict => ({ problem: `Cedar can't read: ${reason}` })

const checked = (ask: () => Question): Question | string => {
  try {
    const question = ask()
    if (!isObject(question.action) || !isObject(question.resource)) return "the action or the resource is no entity uid"
    return valueProblem(question) ?? ancestryProblem(question.entities) ?? question
  } catch {
    return "its entities or its context are malformed"
  }
}

/** Keeps the set in an engine of its own, which is replaced after any throw. Throws if the first can't take the set. */
export const makeEvaluator = (makeEngine: () => Engine, { policies, forbids }: PolicySet): Evaluator => {
  const prepare = (): Engine => {
    const fresh = makeEngine()
    const answer = fresh.preparsePolicySet(preparsedPolicySetId, { staticPolicies: policies })
    if (answer.type === "failure") throw new Error(answer.errors[0]?.message)
    return fresh
  }
  let engine: Engine | undefined = prepare()

  return (ask) => {
    const question = checked(ask)
    if (typeof question === "string") return unreadable(question)
    try {
      engine ??= prepare()
      const call = { ...question, preparsedPolicySetId } as CedarWasm.StatefulAuthorizationCall
      const answer = engine.statefulIsAuthorized(call)
      if (answer.type === "failure")
        return unreadable(
          "uids must be valid, entities unique and not their own ancestors, and no value null or a fraction"
        )
      const { decision, diagnostics } = answer.response
      // Cedar skips a policy that fails to evaluate. Skipping a `forbid` would let the request in.
      if (diagnostics.errors.some(({ policyId }) => forbids.has(policyId))) return "forbidden"
      return decision === "allow" ? "permitted" : diagnostics.reason.length > 0 ? "forbidden" : "not-permitted"
    } catch (error) {
      engine = undefined
      // The message may quote the request.
      return {
        problem: `made Cedar's engine throw (${error instanceof Error ? error.name : "unknown"}), so it is replaced`
      }
    }
  }
}
