// What Cedar's engine is given, and how often.
import { beforeAll, expect, it } from "vitest"
import { loadEngines } from "../../src/policy/engine.js"
import { makeJudge } from "../../src/policy/Judge.js"
import { parsePolicySet } from "../../src/policy/policySet.js"
import { actions, questionOf, referenceFor, schemaOf, typed, untyped } from "../support/cedarWorlds.js"
import { someClaims } from "../support/tokens.js"

let makeEngine
beforeAll(async () => {
  makeEngine = await loadEngines()
})

const on = (action, condition = "true") => `permit (principal, action ${action}, resource) when { ${condition} };`

/** A judge on the real engine, and each call that this has got, with the number of its policies. */
const watched = (...policies) => {
  const [watch, sizes] = [{ calls: [], breaks: false }, new Map()]
  const spying = () => {
    const engine = makeEngine()
    return {
      preparsePolicySet: (id, set) => {
        sizes.set(id, Object.keys(set.staticPolicies).length)
        return engine.preparsePolicySet(id, set)
      },
      statefulIsAuthorized: (call) => {
        watch.calls.push({ ...call, size: sizes.get(call.preparsedPolicySetId) })
        return engine.statefulIsAuthorized(watch.breaks ? { ...call, context: { a: "\ud800" } } : call)
      }
    }
  }
  const files = { path: "p", policies: [{ file: "p", text: policies.join("\n") }] }
  return Object.assign(watch, makeJudge(spying, parsePolicySet(makeEngine(), files)))
}

const from = (claims, now = 0) => ({ claims: someClaims(claims), now, ip: () => "10.0.0.1", headers: {} })

it("the engine gets the policies that can apply, and the facts that they read", () => {
  const { onCall, calls } = watched(
    on('== Action::"a"', 'principal.roles.contains("x")'),
    on('in [Action::"a", Action::"b"]', "context.timestamp.hour < 9"),
    on('== Action::"c"', "context has ip"),
    on("", "false")
  )
  for (const action of ["a", "c", "other"]) onCall(from(), action)
  expect(calls.map(({ size, context, entities }) => [size, context, entities[0].attrs])).toEqual([
    [3, { timestamp: { hour: 0 } }, { roles: [] }],
    [2, { ip: "10.0.0.1", timestamp: {} }, {}],
    [1, { timestamp: {} }, {}]
  ])
})

it("a verdict serves each token with the same facts, and a handler's is never kept", () => {
  const { onCall, onRequest, calls } = watched(on("", 'principal.roles.contains("x")'))
  const outcomes = [["x"], [], ["x"], []].map((roles, turn) => onCall(from({ roles }, turn * 1e9), "a").outcome)
  expect([outcomes, calls.length]).toEqual([["permitted", "not-permitted", "permitted", "not-permitted"], 2])
  for (const _ of [1, 2]) onRequest(from(), { action: "a", resource: { type: "Resource", id: "default" } })
  expect(calls).toHaveLength(4)
})

it("a failure of the engine is not kept", () => {
  const judge = watched(on(""))
  judge.breaks = true
  expect(judge.onCall(from(), "a").outcome).toBe("undecided")
  judge.breaks = false
  expect(judge.onCall(from(), "a").outcome).toBe("permitted")
})

it("once the engine holds too many copies of a large open policy, the whole set serves", () => {
  const names = ["a", "b", "c", "d", "e"]
  const { onCall, calls } = watched(
    on("", `context has email && context.email == "${"x".repeat(600_000)}"`),
    ...names.map((name) => on(`== Action::"${name}"`))
  )
  expect(names.map((name) => onCall(from(), name).outcome)).toEqual(names.map(() => "permitted"))
  expect(calls.map(({ size }) => size)).toEqual([2, 2, 2, 6, 6])
})

// In a generated set, one policy's facts can hide that another's were missed.
const alone = [
  ...[...typed, ...untyped].map((condition) => [on('== Action::"edit"', condition)]),
  ...['== User::"user:1"', 'is User in User::"user:1"', "is User"].map((scope) => [
    `permit (principal ${scope}, action, resource);`
  ]),
  ...['in Action::"all"', 'in [Action::"GET /a", Action::"read"]'].map((scope) => [
    on(scope),
    { "GET /a": "read", read: "all" }
  ])
]

const usual = {
  sub: "user:1",
  roles: ["a"],
  perms: ["a"],
  email: "a",
  username: "a",
  iss: "a",
  requestId: "a",
  userAgent: "a",
  ip: "10.0.0.1",
  now: 0
}

const changes = [
  ...[
    {},
    { sub: "user:2" },
    { sub: "client:1" },
    { roles: ["b"] },
    { perms: ["b"] },
    { ip: "127.0.0.1" },
    { now: 13 * 3_600_000 },
    { now: 2 * 86_400_000 }
  ],
  ...["email", "username", "iss", "requestId", "userAgent", "ip"].map((name) => ({ [name]: undefined }))
]

const owner = { __entity: { type: "User", id: "user:1" } }

it("each condition and scope, alone, gives Cedar's own verdict as each fact changes", () => {
  const engine = makeEngine()
  for (const [policy, groups] of alone) {
    const policies = [`@id("0") ${policy}`]
    const files = {
      path: "p",
      policies: [{ file: "p", text: policies[0] }],
      schema: groups && { file: "s", text: schemaOf(groups) }
    }
    const [judge, reference] = [
      makeJudge(() => engine, parsePolicySet(engine, files)),
      referenceFor({ policies, groups })
    ]
    for (const [turn, change] of changes.entries()) {
      const request = { ...usual, ...change }
      const { ip, now, requestId, userAgent, ...claims } = request
      const given = {
        ...from(claims, now),
        ip: () => ip,
        headers: { "x-request-id": requestId, "user-agent": userAgent }
      }
      for (const action of turn === 0 ? actions : ["edit"])
        expect(judge.onCall(given, action).why || "ok", policy).toBe(reference(request, action))
      const handler = { form: turn % 2 ? "escaped" : "name", owner, context: { owner, limit: 9 }, groupOfEdit: "read" }
      const question = questionOf(handler, "edit", claims.sub)
      expect(judge.onRequest(given, question).why || "ok", policy).toBe(reference(request, "edit", question))
    }
  }
})
