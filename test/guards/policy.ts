export default {
  "properties/cedar": [
    ["cedar, verdicts are bounded", "policy/Judge.ts", "= 4 * 1024 * 1024", "= 4e9", "stays bounded"]
  ],
  "policy/judge": [
    ["cedar, a failure is not kept", "policy/Judge.ts", 'verdict.outcome !== "undecided"', "true", "not kept"],
    [
      "cedar, kept by its facts",
      "policy/Judge.ts",
      "[id, selection.facts.all.map((fact) => fact(from))]",
      "[id, from.claims.sub]",
      "alone"
    ],
    ["cedar, kept by its action", "policy/Judge.ts", "JSON.stringify([id, ", "JSON.stringify([", "alone"],
    ["cedar, kept by the principal's type", "policy/facts.ts", "subject : principalType", "subject : () => 0", "alone"],
    ["cedar, a scope reads the principal", "policy/reads.ts", "isOpen ? [] : [identity]", "[]", "alone"],
    [
      "cedar, another entity may be the principal",
      "policy/reads.ts",
      "[identity, ...ofPrincipal, ...below]",
      "[...ofPrincipal, ...below]",
      "alone"
    ],
    [
      "cedar, the principal as a value",
      "policy/reads.ts",
      "names.length === 0 ? [identity] : ofPrincipal",
      "ofPrincipal",
      "alone"
    ],
    ["cedar, the principal through the context", "policy/reads.ts", ", ...ofPrincipal.slice(1)]", "]", "alone"],
    [
      "cedar, a record used whole",
      "policy/reads.ts",
      "read.every((name, index)",
      "read.length >= path.length && read.every((name, index)",
      "alone"
    ],
    ["cedar, a group's policies", "policy/selection.ts", "reached.add(parent)", "void parent", "alone"],
    ["cedar, a handler's groups", "policy/selection.ts", "mayBeInAny && policy.isOnGroups", "false", "alone"],
    ["cedar, an escaped action", "policy/Judge.ts", "isPlain(action) ?", "true ?", "alone"]
  ],
  "policy/cedar": [
    ["policy", "auth/decision.ts", "detail === undefined ?", "true ?", "under a broad permit"],
    ["policy, failing forbid", "policy/evaluator.ts", "forbids.has(policyId)", "false", "a forbid that fails"],
    [
      "policy, every reading",
      "policy/Policy.ts",
      "readings.find((names)",
      "[all].find((names)",
      "static segment beats"
    ],
    ["policy, unreadable path", "policy/Policy.ts", "all.length === 0", "false", "under a broad permit"],
    ["policy, HEAD", "http/routeActions.ts", ', ...namesAs("GET", reading)', "", "stops HEAD"],
    [
      "policy, trusted proxies",
      "http/clientAddress.ts",
      "trusted.check(address, familyOf(address))",
      "true",
      "forged header"
    ]
  ],
  "policy/limits": [
    ["cedar, own keys", "policy/facts.ts", "!Object.hasOwn(ours, name)", "true", "supply the ip"],
    ["cedar, toJSON", "policy/facts.ts", ' && typeof value !== "function"', "", "supply the ip"],
    ["cedar, values", "policy/evaluator.ts", "valueProblem(question) ??", "", "before the call: an id"],
    ["cedar, ancestry", "policy/evaluator.ts", "ancestryProblem(question.entities) ??", "", "long line of parents"],
    ["cedar, replacement", "policy/evaluator.ts", "held = undefined", "", "costs one request"],
    ["cedar, depth", "policy/policyLimits.ts", "/ 10 > policyLimits.depth", "< 0", "the limit: or"],
    ["cedar, brackets", "policy/policyLimits.ts", "policyLimits.brackets - (", "1e9 - (", "the limit: parentheses"],
    ["cedar, schema depth", "policy/policySet.ts", "readable(answer.json)", "answer.json", "start-up: records"]
  ]
}
