// What a policy can learn of a request. It may name too much, which costs time, and never too little.

import type * as CedarWasm from "@cedar-policy/cedar-wasm/nodejs"
import { isObject } from "../util/json.js"

/** A variable and the attributes that lead from it, as `["context", "timestamp", "hour"]`. All below it is read too. */
export type Read = ReadonlyArray<string>

/** Who the principal is, apart from its type and its attributes. */
export const identity: Read = ["identity"]

/** `a.b has c.d` as the expression `a` and the names `b`, `c` and `d`. */
const chainOf = (expression: unknown): readonly [base: unknown, names: ReadonlyArray<string>] => {
  const access = isObject(expression) ? (expression["."] ?? expression.has) : undefined
  if (!isObject(access)) return [expression, []]
  const [base, names] = chainOf(access.left)
  return [base, [...names, ...[access.attr as string | Array<string>].flat()]]
}

const readsIn = (expression: unknown): ReadonlyArray<Read> => {
  const [base, names] = chainOf(expression)
  const [operator, operands] = (isObject(base) && Object.entries(base)[0]) || []
  // Any entity on the way may be the principal, such as `resource.owner` or `User::"a"`.
  const ofPrincipal = names.map((name) => ["principal", name])
  if (operator === "Var" && operands === "context") return [["context", ...names], ...ofPrincipal.slice(1)]
  if (operator === "Var" && operands === "principal") return names.length === 0 ? [identity] : ofPrincipal
  const below =
    operator === "Value" || typeof operands !== "object" ? [] : Object.values(operands ?? {}).flatMap(readsIn)
  return names.length === 0 ? below : [identity, ...ofPrincipal, ...below]
}

export const readsOf = ({ principal, conditions }: CedarWasm.PolicyJson): ReadonlyArray<Read> => {
  const isOpen = principal.op === "All" || (principal.op === "is" && principal.in === undefined)
  const all = [...(isOpen ? [] : [identity]), ...conditions.flatMap(({ body }) => readsIn(body))]
  return [...new Map(all.map((read) => [JSON.stringify(read), read])).values()]
}

/** Whether a read gets at this path: all of it, or a part. */
export const touches = (read: Read, path: Read): boolean =>
  read.every((name, index) => index >= path.length || name === path[index])
