import * as Effect from "effect/Effect"
import { illegalArgument } from "../compat/runtime.js"

/** Why claims did not become a token. */
export interface IssueProblem {
  /** All but `"input"` can come of a change of settings, after a session began. */
  readonly kind: "input" | "required-claims" | "subject-prefix"
  readonly detail: string
}

const problems = new WeakMap<object, IssueProblem>()

export const cannotIssue = (detail: string, kind: IssueProblem["kind"] = "input"): Effect.Effect<never> => {
  const defect = illegalArgument(`Can't issue this token: ${detail}`)
  problems.set(defect, { kind, detail })
  return Effect.die(defect)
}

/** For a caller whose claims come from storage, where they are no slip of the program's. */
export const issueProblemOf = (defect: unknown): IssueProblem | undefined =>
  defect instanceof Error ? problems.get(defect) : undefined
