import { policyLimits } from "../../src/policy/policyLimits.js"

const scope = "permit (principal, action, resource)"
export const permitWhen = (condition) => `${scope} when { ${condition} };`

const around = (open, inner, close, n) => open.repeat(n) + inner + close.repeat(n)

/** Each way of nesting, as a policy of size `n` that permits, given `facts`. */
export const nestings = {
  or: (n) => permitWhen(`context.yes${" || context.no".repeat(n)}`),
  and: (n) => permitWhen(`context.yes${" && context.yes".repeat(n)}`),
  sum: (n) => permitWhen(`context.one${" + 1".repeat(n)} > 0`),
  else: (n) => permitWhen(`${"if context.no then false else ".repeat(n)}context.yes`),
  not: (n) => permitWhen(around("!!(", "context.yes", ")", n)),
  unequal: (n) => permitWhen(around("(", "context.yes", " != false)", n)),
  parentheses: (n) => permitWhen(around("(", "true", ")", n)),
  "if in parentheses": (n) => permitWhen(around("(if context.no then false else ", "true", ")", n)),
  sets: (n) => permitWhen(`${around("[", "1", "]", n)} != 1`),
  records: (n) => permitWhen(`${around("{ a: ", "1", " }", n)} != 1`),
  attributes: (n) => permitWhen(`principal${".self".repeat(n)} == principal`),
  methods: (n) => permitWhen(`datetime("2020-01-01")${".toDate()".repeat(n)} != 1`),
  "a function at the bottom": (n) => permitWhen(`decimal("1.0") != 1${" && context.yes".repeat(n)}`),
  when: (n) => `${scope}${" when { context.yes }".repeat(n)};`,
  unless: (n) => `${scope}${" unless { context.no }".repeat(n)};`
}

const uid = { type: "User", id: "user:1" }
export const facts = {
  context: { yes: true, no: false, one: 1 },
  entities: [{ uid, attrs: { self: { __entity: uid } } }]
}

const { depth, brackets } = policyLimits

/** The largest `n` that loads. */
export const deepest = {
  or: depth - 1,
  and: depth - 1,
  sum: depth - 3,
  else: depth - 1,
  not: Math.min(brackets, Math.floor((depth - 1) / 2)),
  unequal: Math.min(brackets, Math.floor((depth - 1) / 2)),
  parentheses: brackets,
  "if in parentheses": Math.floor(brackets / 1.25),
  sets: brackets,
  records: brackets,
  attributes: depth - 1,
  methods: Math.floor((depth - 2) / 1.4) - 1,
  "a function at the bottom": depth - 4,
  when: depth,
  unless: depth - 1
}
