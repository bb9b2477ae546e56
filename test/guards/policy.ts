export default {
  "policy/cedar": [
    ["policy", "decision.ts", "permitted ? accept", "true ? accept"],
    ["policy, failing forbid", "policy/Policy.ts", "set.forbids.has(policyId)", "false"],
    ["policy, every reading", "policy/Policy.ts", "readings.every(", "readings.some("],
    ["policy, unreadable path", "policy/Policy.ts", "all.length > 0 &&", ""],
    ["policy, HEAD", "core/http/routeActions.ts", '["HEAD", "GET"]', '["HEAD"]'],
    ["policy, trusted proxies", "core/http/clientAddress.ts", "trusted.check(address, familyOf(address))", "true"]
  ]
}
