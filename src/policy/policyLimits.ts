import type * as CedarWasm from "@cedar-policy/cedar-wasm/nodejs"
import { isObject } from "../util/json.js"

/**
 * Cedar recurses as deep as a policy nests, and its own 1 MiB stack ends at a depth of 359 and at 118 brackets. Before
 * V8 12, optimized wasm has far larger frames, so a warm engine overflows the native stack at 105 and 72.
 */
export const policyLimits: { readonly depth: number; readonly brackets: number } =
  Number.parseInt(globalThis.process?.versions?.v8 ?? "", 10) < 12
    ? { depth: 102, brackets: 68 }
    : { depth: 340, brackets: 112 }

/** A policy, or a declaration in a schema. */
export interface Statement {
  readonly text: string
  /** Where its first token is in the file. */
  readonly index: number
  /** The most brackets that are open at once, and where. */
  readonly brackets: number
  readonly deepestAt: number
}

/** Cuts at each `;` without the engine, which could not survive parsing what this has to find. */
export const statementsIn = (text: string, opening: string, closing: string): ReadonlyArray<Statement> => {
  const statements: Array<Statement> = []
  let start: number | undefined
  let [open, brackets, deepestAt] = [0, 0, 0]
  const endAt = (end: number): void => {
    if (start !== undefined) statements.push({ text: text.slice(start, end), index: start, brackets, deepestAt })
    start = undefined
    brackets = 0
  }
  for (const { 0: token, index } of text.matchAll(/\/\/[^\n\r]*|"[^"\\]*(?:\\.[^"\\]*)*"?|\w+|\S/gs)) {
    if (token.startsWith("//")) continue
    start ??= index
    if (token === ";") endAt(index + 1)
    else if (closing.includes(token)) open = Math.max(0, open - 1)
    else if (opening.includes(token) && ++open > brackets) [brackets, deepestAt] = [open, index]
  }
  endAt(text.length)
  return statements
}

type Weigh = (operator: string, operands: unknown) => number

/** The weight of the heaviest path through an expression in Cedar's JSON form. Names and values weigh nothing. */
const heaviest = (expression: unknown, weigh: Weigh): number => {
  const [operator, operands] = (isObject(expression) && Object.entries(expression)[0]) || []
  if (operator === undefined || operator === "Value" || typeof operands !== "object" || operands === null) return 0
  const below = Object.values(operands).reduce<number>((most, operand) => Math.max(most, heaviest(operand, weigh)), 0)
  return weigh(operator, operands) + below
}

/** In tenths of a level. Cedar rewrites some operators as two; sets, records and functions have larger frames. */
const evaluating: Weigh = (operator, operands) => {
  if (["!=", ">", ">="].includes(operator) || (operator === "is" && isObject(operands) && "in" in operands)) return 20
  return operator === "Record" || Array.isArray(operands) ? 14 : 10
}

/** In brackets. The parser loops over a chain of operators, but recurses into an `if`. */
const parsing: Weigh = (operator) => (operator === "if-then-else" ? 0.25 : 0)

const tooDeep = `this policy is nested deeper than the limit of ${policyLimits.depth} levels, so Cedar can't evaluate it reliably. Each operator in a chain is a level, and so is each when or unless: write a long || as ["a", "b"].contains(x), group a long chain in parentheses, or split the policy`

const tooManyBrackets = `this policy is nested deeper than the limit of ${policyLimits.brackets} brackets (four ifs count as one), so Cedar can't parse it reliably. Remove parentheses, or split the policy`

/** Why the engine can't be relied on for this policy, if so. `parse` gives `undefined` for a faulty one, and may throw. */
export const nestingProblem = (
  statement: Statement,
  parse: (text: string) => CedarWasm.PolicyJson | undefined
): string | undefined => {
  // The braces of `when` don't count.
  const spare = policyLimits.brackets - (statement.brackets - 1)
  if (spare < 0) return tooManyBrackets
  try {
    const clauses = parse(statement.text)?.conditions ?? []
    for (const [index, { kind, body }] of clauses.entries()) {
      // Clauses are joined as a && (b && c), and `unless` is a negation.
      const above = Math.min(index + 1, clauses.length - 1) + (kind === "unless" ? 1 : 0)
      if (above + heaviest(body, evaluating) / 10 > policyLimits.depth) return tooDeep
      if (heaviest(body, parsing) > spare) return tooManyBrackets
    }
    return undefined
  } catch {
    return tooDeep
  }
}
