import type * as CedarWasm from "@cedar-policy/cedar-wasm/nodejs"
import { isObject } from "../util/json.js"
import type { Entity, EntityUid } from "./Cedar.js"
import type { Engine } from "./engine.js"
import type { PolicySet } from "./policySet.js"
import type { Selection } from "./selection.js"
import { ancestryProblem, valueProblem } from "./valueLimits.js"

export interface Question {
  readonly principal: EntityUid
  readonly action: EntityUid
  readonly resource: EntityUid
  readonly context: Readonly<Record<string, unknown>>
  readonly entities: ReadonlyArray<Entity>
}

export interface PolicyVerdict {
  readonly outcome: "permitted" | "not-permitted" | "forbidden" | "undecided"
  /** It names the deciding policies. For a request that Cedar could not decide, it completes "denied a request that". */
  readonly why: string
}

/** Takes the question unbuilt, because building one from a handler's values can throw too. */
export type Evaluator = (ask: () => readonly [Selection, Question]) => PolicyVerdict

const permitted: PolicyVerdict = { outcome: "permitted", why: "" }

const unreadable = (reason: string): PolicyVerdict => ({ outcome: "undecided", why: `Cedar can't read: ${reason}` })

/** Cedar's own messages are left out, since they quote the request. */
const verdictOf = ({ decision, diagnostics }: CedarWasm.Response, { forbids, names }: PolicySet): PolicyVerdict => {
  const failed = diagnostics.errors.map(({ policyId }) => policyId)
  const named = (ids: ReadonlyArray<string>): string =>
    ids
      .map((id) => names.get(id))
      .toSorted()
      .slice(0, 5)
      .join(", ")
  // Cedar skips a policy that fails to evaluate. Skipping a `forbid` would let the request in.
  const failedForbids = failed.filter((policyId) => forbids.has(policyId))
  if (failedForbids.length > 0)
    return { outcome: "forbidden", why: `Cedar's forbid ${named(failedForbids)} failed to evaluate` }
  if (decision === "allow") return permitted
  if (diagnostics.reason.length > 0)
    return { outcome: "forbidden", why: `Cedar's forbid ${named(diagnostics.reason)} applies` }
  const skipped = failed.length > 0 ? `, and ${named(failed)} failed to evaluate` : ""
  return { outcome: "not-permitted", why: `no Cedar policy permits it${skipped}` }
}

const checked = (ask: Parameters<Evaluator>[0]): readonly [Selection, Question] | string => {
  try {
    const [selection, question] = ask()
    if (!isObject(question.action) || !isObject(question.resource)) return "the action or the resource is no entity uid"
    return valueProblem(question) ?? ancestryProblem(question.entities) ?? [selection, question]
  } catch {
    return "its entities or its context are malformed"
  }
}

/** Keeps the set in an engine of its own, which is replaced after any throw. Throws if the first can't take the whole. */
export const makeEvaluator = (makeEngine: () => Engine, set: PolicySet, whole: Selection): Evaluator => {
  let held: { readonly engine: Engine; readonly prepared: Set<Selection> } | undefined

  const engineWith = (selection: Selection): Engine => {
    held ??= { engine: makeEngine(), prepared: new Set() }
    if (!held.prepared.has(selection)) {
      const staticPolicies = Object.fromEntries(selection.policies.map(({ id, text }) => [id, text]))
      const answer = held.engine.preparsePolicySet(selection.id, { staticPolicies })
      if (answer.type === "failure") throw new Error(answer.errors[0]?.message)
      held.prepared.add(selection)
    }
    return held.engine
  }
  engineWith(whole)

  return (ask) => {
    const asked = checked(ask)
    if (typeof asked === "string") return unreadable(asked)
    const [selection, question] = asked
    try {
      const call = { ...question, preparsedPolicySetId: selection.id } as CedarWasm.StatefulAuthorizationCall
      const answer = engineWith(selection).statefulIsAuthorized(call)
      if (answer.type === "failure")
        return unreadable(
          "uids must be valid, entities unique and not their own ancestors, and no value null or a fraction"
        )
      return verdictOf(answer.response, set)
    } catch (error) {
      held = undefined
      // The message may quote the request.
      return {
        outcome: "undecided",
        why: `made Cedar's engine throw (${error instanceof Error ? error.name : "unknown"}), so it is replaced`
      }
    }
  }
}
