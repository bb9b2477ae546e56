export default {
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
    ["cedar, own keys", "policy/facts.ts", "...given, ...ours", "...ours, ...given", "supply the ip"],
    ["cedar, toJSON", "policy/facts.ts", ' && typeof entry[1] !== "function"', "", "supply the ip"],
    ["cedar, values", "policy/evaluator.ts", "valueProblem(question) ??", "", "before the call: an id"],
    ["cedar, ancestry", "policy/evaluator.ts", "ancestryProblem(question.entities) ??", "", "long line of parents"],
    ["cedar, replacement", "policy/evaluator.ts", "engine = undefined", "", "costs one request"],
    ["cedar, depth", "policy/policyLimits.ts", "/ 10 > policyLimits.depth", "< 0", "the limit: or"],
    ["cedar, brackets", "policy/policyLimits.ts", "policyLimits.brackets - (", "1e9 - (", "the limit: parentheses"],
    ["cedar, schema depth", "policy/policySet.ts", "readable(answer.json)", "answer.json", "start-up: records"]
  ]
}
