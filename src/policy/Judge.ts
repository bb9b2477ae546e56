import { BoundedCache } from "../util/BoundedCache.js"
import { type AuthorizeRequest, type EntityUid, principalOf } from "./Cedar.js"
import type { Engine } from "./engine.js"
import { makeEvaluator, type PolicyVerdict, type Question } from "./evaluator.js"
import { type Circumstances, contextOf, withPrincipal } from "./facts.js"
import type { PolicySet } from "./policySet.js"
import { type Selection, selectionsOf } from "./selection.js"

/** Gives the verdicts of one generation of the policies. What it keeps goes with it at a reload. */
export interface Judge {
  /** On a transport's call, whose action has this name. */
  readonly onCall: (from: Circumstances, action: string) => PolicyVerdict
  /** On a handler's own question. It is never kept, since the handler's entities are its own to change. */
  readonly onRequest: (from: Circumstances, request: AuthorizeRequest) => PolicyVerdict
}

const maxVerdicts = 20_000

const maxVerdictBytes = 4 * 1024 * 1024

const defaultResource = { type: "Resource", id: "default" }

/** Cedar reads other forms too, such as `{ __entity }`, and for those we can't tell which action it is. */
const isPlain = (uid: EntityUid): boolean =>
  typeof uid?.type === "string" && typeof uid.id === "string" && Object.keys(uid).length === 2 && !("toJSON" in uid)

/** Throws if the engine can't take the set. */
export const makeJudge = (makeEngine: () => Engine, set: PolicySet): Judge => {
  const { whole, forAction, inAnyGroup } = selectionsOf(set)
  const evaluate = makeEvaluator(makeEngine, set, whole)
  const kept = new BoundedCache<string, PolicyVerdict>(
    maxVerdicts,
    maxVerdictBytes,
    (key, { why }) => 2 * (key.length + why.length)
  )

  const asking = (
    selection: Selection,
    from: Circumstances,
    action: EntityUid,
    { resource, entities = [], context }: Omit<AuthorizeRequest, "action">
  ): readonly [Selection, Question] => [
    selection,
    {
      principal: principalOf(from.claims),
      action,
      resource,
      context: contextOf(selection.facts, from, context),
      entities: [...withPrincipal(selection.facts, from, entities), ...set.actionGroups].map(
        ({ uid, attrs = {}, parents = [] }) => ({ uid, attrs, parents })
      )
    }
  ]

  return {
    onCall: (from, id) => {
      const action = { type: "Action", id }
      const selection = forAction(action)
      // Evaluation is pure, and the engine is given nothing else that a policy reads.
      const key = JSON.stringify([id, selection.facts.all.map((fact) => fact(from))])
      const known = kept.get(key)
      if (known !== undefined) return known
      const verdict = evaluate(() => asking(selection, from, action, { resource: defaultResource }))
      if (verdict.outcome !== "undecided") kept.set(key, verdict)
      return verdict
    },
    onRequest: (from, request) =>
      evaluate(() => {
        const action = typeof request.action === "string" ? { type: "Action", id: request.action } : request.action
        return asking(isPlain(action) ? inAnyGroup(action) : whole, from, action, request)
      })
  }
}
