// The engine copies its whole set for each call, so it is given only the policies that can apply to the action. Cedar
// tests a policy's scope first, and that never fails, so one that is left out would have had no part in the verdict.

import type { EntityUid } from "./Cedar.js"
import { type FactsRead, factsFor } from "./facts.js"
import type { CheckedPolicy, PolicySet } from "./policySet.js"

export interface Selection {
  /** The engine's name for it. */
  readonly id: string
  readonly policies: ReadonlyArray<CheckedPolicy>
  readonly facts: FactsRead
}

export interface Selections {
  readonly whole: Selection
  /** Where the schema alone says which groups the action is in. */
  readonly forAction: (action: EntityUid) => Selection
  /** Where a handler's entities may put it into any group. */
  readonly inAnyGroup: (action: EntityUid) => Selection
}

/** The engine holds a copy of a policy for each selection. Past this many characters in all, the whole set serves. */
const maxSelectedText = 2 * 1024 * 1024

const nameOf = ({ type, id }: EntityUid): string => `${type} ${id}`

export const selectionsOf = ({ policies, actionGroups }: PolicySet): Selections => {
  const selectionOf = (id: string, chosen: ReadonlyArray<CheckedPolicy>): Selection => ({
    id,
    policies: chosen,
    facts: factsFor(chosen.flatMap(({ reads }) => reads))
  })
  const whole = selectionOf("whole", policies)
  const parents = new Map(actionGroups.map(({ uid, parents = [] }) => [nameOf(uid), parents.map(nameOf)]))
  const scopes = policies.map((policy) => ({ policy, names: policy.actions?.map(nameOf) }))
  const known = new Set([...parents.keys(), ...scopes.flatMap(({ names = [] }) => names)])
  const byPolicies = new Map([[policies.map(({ id }) => id).join(), whole]])
  let text = 0

  const select = (action: string, mayBeInAny: boolean): Selection => {
    const reached = new Set([action])
    for (const name of reached) for (const parent of parents.get(name) ?? []) reached.add(parent)
    const chosen = scopes
      .filter(
        ({ policy, names }) =>
          names === undefined || (mayBeInAny && policy.isOnGroups) || names.some((name) => reached.has(name))
      )
      .map(({ policy }) => policy)
    const key = chosen.map(({ id }) => id).join()
    if (!byPolicies.has(key)) {
      const length = chosen.reduce((sum, policy) => sum + policy.text.length, 0)
      if (text + length > maxSelectedText) return whole
      text += length
      byPolicies.set(key, selectionOf(String(byPolicies.size), chosen))
    }
    return byPolicies.get(key) ?? whole
  }

  /** Actions that nothing names share one entry, so there are no more than the files have actions. */
  const remembering = (mayBeInAny: boolean): Selections["forAction"] => {
    const byAction = new Map<string, Selection>()
    return (action) => {
      const given = nameOf(action)
      const name = known.has(given) ? given : ""
      return byAction.get(name) ?? (byAction.set(name, select(name, mayBeInAny)).get(name) as Selection)
    }
  }

  return { whole, forAction: remembering(false), inAnyGroup: remembering(true) }
}
