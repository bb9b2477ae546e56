import { TokenAuth } from "effect-token-auth"
import { Cedar, principalOf } from "effect-token-auth/cedar"
import { withClaims } from "effect-token-auth/testing"
import { describe, expect, onTestFinished } from "vitest"
import { policyLimits } from "../../src/policy/policyLimits.js"
import { Effect, Layer, TestClock } from "../effect/core.js"
import { collectGarbage } from "../support/heap.js"
import { bearer } from "../support/http.js"
import { it } from "../support/it.js"
import { startScript } from "../support/process.js"
import { authLayer, hs256, jwt } from "../support/tokens.js"
import { captureLogs, eventually, folder, metricCount, outcome, quietly, startupError } from "../support/world.js"
import { deepest, nestings, permitWhen } from "./nestings.js"

const permitAll = "permit (principal, action, resource);\n"
const resource = { type: "Document", id: "1" }

const layerFor = (policies, schema) => {
  const { path } = folder({ "a.cedar": policies, schema: schema ?? "" })
  return authLayer({ ...hs256, cedar: { policiesPath: path("a.cedar"), schemaPath: schema && path("schema") } })
}

const decider = (layer) =>
  Effect.map(
    Layer.build(layer),
    (services) =>
      (request = {}, claims = {}) =>
        outcome(Cedar.authorize({ action: "read", resource, ...request })).pipe(
          withClaims({ sub: "user:1", ...claims }),
          Effect.provide(services)
        )
  )

/** Weak references to the memory of every wasm instance that is made from now on. */
const watchInstances = () => {
  const { Instance } = WebAssembly
  const made = []
  WebAssembly.Instance = new Proxy(Instance, {
    construct: (_, parts) => {
      const instance = new Instance(...parts)
      made.push(new WeakRef(instance.exports.memory))
      return instance
    }
  })
  onTestFinished(() => {
    WebAssembly.Instance = Instance
  })
  return made
}

const nested = (levels) => (levels === 0 ? 1 : { a: nested(levels - 1) })
const group = (id) => ({ type: "Group", id: String(id) })
const chain = (length) => Array.from({ length }, (_, i) => ({ uid: group(i), parents: [group(i + 1)] }))
const cyclic = {}
cyclic.self = cyclic
const doubling = (levels) => (levels === 0 ? 1 : Array(2).fill(doubling(levels - 1)))

/** Passes every check, and throws only once the engine reads it. */
const twoFaced = () => {
  let reads = 0
  return { context: { value: { toJSON: () => (reads++ === 0 ? "" : "\ud800") } } }
}

describe("a value that the engine would throw on", () => {
  const lone = "a\ud800"
  const unreadable = {
    get a() {
      throw new Error("PLANTED")
    }
  }

  it.live.each([
    ["an id", { resource: { type: "Document", id: lone } }, /lone surrogate/],
    ["a type", { resource: { type: lone, id: "1" } }, /lone surrogate/],
    ["an action", { action: lone }, /lone surrogate/],
    ["a context key", { context: { [lone]: 1 } }, /lone surrogate/],
    ["an attribute", { entities: [{ uid: resource, attrs: { a: [{ b: lone }] } }] }, /lone surrogate/],
    ["a parent", { entities: [{ uid: resource, parents: [group(lone)] }] }, /lone surrogate/],
    ["a toJSON", { context: { a: { toJSON: () => lone } } }, /lone surrogate/],
    ["deep nesting", { context: nested(127) }, /127 levels/],
    ["a cycle", { context: { cyclic } }, /127 levels/],
    ["a BigInt", { context: { a: 1n } }, /BigInt/],
    ["no resource", { resource: undefined }, /resource/],
    ["a function as the action", { action: () => "read" }, /action/],
    ["an entity with no uid", { entities: [{}] }, /malformed/],
    ["entities that are no list", { entities: 1 }, /malformed/],
    ["a getter that throws", { context: { unreadable } }, /malformed/],
    ["too many values", { context: { a: doubling(21) } }, /1,000,000 values/],
    ["too much text", { context: { a: "x".repeat(2 ** 24) } }, /16,777,216 characters/],
    ["a long line of parents", { entities: chain(1001) }, /500,000 steps/]
  ])("is denied before the call: %s", ([, request, reason]) => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const decide = yield* decider(layerFor(permitAll))
      expect([yield* decide(request), yield* decide()]).toEqual(["AccessDenied", "ok"])
      expect(logs.matching(/^ERROR/)).toEqual([expect.stringMatching(reason)])
      expect(logs.matching(/PLANTED/)).toEqual([])
    }).pipe(logs.provide)
  })

  it.live("is denied before the call when a transport names the action", () => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const auth = yield* Effect.provide(TokenAuth, yield* Layer.build(layerFor(permitAll)))
      const call = { transport: "direct", method: "GET", headers: bearer(jwt()), remoteAddress: () => undefined }
      for (const named of [{ action: `RPC ${lone}` }, { target: `/${lone}` }])
        expect(yield* outcome(auth.admit({ ...call, ...named }))).toBe("AccessDenied")
      expect(logs.matching(/^ERROR.*lone surrogate/)).toHaveLength(2)
    }).pipe(logs.provide)
  })

  it.live("is told from one that it reads", () =>
    Effect.gen(function* () {
      const decide = yield* decider(layerFor(permitAll))
      for (const context of [nested(126), { absent: undefined, when: new Date(0), "😀": "😀" }])
        expect(yield* decide({ context, entities: chain(100) })).toBe("ok")
      for (const context of [{ a: Number.NaN }, { a: [undefined] }, { a: null }])
        expect(yield* decide({ context })).toBe("AccessDenied")
    }).pipe(quietly)
  )
})

describe("a throw out of the engine", () => {
  it.live("costs one request, and spares other layers and the app's own Cedar", () => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const own = yield* Effect.promise(() => import("@cedar-policy/cedar-wasm/nodejs"))
      own.preparsePolicySet("own", { staticPolicies: permitAll })
      const decide = yield* decider(layerFor(`${permitAll}forbid (principal, action == Action::"edit", resource);`))
      const other = yield* decider(layerFor('permit (principal, action == Action::"edit", resource);'))
      const made = watchInstances()
      for (let round = 1; round <= 3; round++) {
        expect([yield* decide(twoFaced()), yield* decide(), yield* decide({ action: "edit" })]).toEqual([
          "AccessDenied",
          "ok",
          "AccessDenied"
        ])
        expect([yield* other(), yield* other({ action: "edit" })]).toEqual(["AccessDenied", "ok"])
        expect(made).toHaveLength(round)
      }
      expect(logs.matching(/^ERROR.*replaced/)).toHaveLength(3)
      const call = { principal: resource, action: resource, resource, context: {}, entities: [] }
      expect(own.statefulIsAuthorized({ ...call, preparsedPolicySetId: "own" }).response.decision).toBe("allow")
    }).pipe(logs.provide)
  })

  it.live("leaves no instance behind", () =>
    Effect.gen(function* () {
      const decide = yield* decider(layerFor(permitAll))
      const made = watchInstances()
      for (let round = 0; round < 20; round++) yield* Effect.andThen(decide(twoFaced()), decide())
      expect(made).toHaveLength(20)
      yield* eventually(() => {
        collectGarbage()
        return made.filter((memory) => memory.deref()).length === 1
      }, 5)
    }).pipe(quietly)
  )

  it.effect("during a reload leaves the last good policies, which the next instance gets too", () =>
    Effect.gen(function* () {
      const { path, write } = folder({ "a.cedar": permitWhen("false") })
      const decide = yield* decider(authLayer({ ...hs256, cedar: { policiesPath: path() } }))
      const reloadWith = (text, result) => {
        const count = () => metricCount("token_auth_reloads_total", { what: "policies", result })
        const before = count()
        write("a.cedar", text)
        return eventually(Effect.map(TestClock.adjust("30 seconds"), () => count() > before))
      }
      yield* reloadWith(permitAll, "changed")
      for (const text of [nestings.parentheses(500), nestings.else(5000)]) {
        yield* reloadWith(text, "failed")
        expect([yield* decide(), yield* decide(twoFaced()), yield* decide()]).toEqual(["ok", "AccessDenied", "ok"])
      }
      yield* reloadWith(permitWhen("false"), "changed")
      expect(yield* decide()).toBe("AccessDenied")
    }).pipe(quietly)
  )
})

describe("a policy that is nested too deeply", () => {
  it.live.each(Object.keys(nestings))("stops start-up with its line and the limit: %s", (name) =>
    Effect.gen(function* () {
      for (const size of [deepest[name] + 1, 5000]) {
        const error = yield* startupError(layerFor(`// é ((( ;\n${permitAll}\n${nestings[name](size)}`))
        expect([error._tag, error.line]).toEqual(["AuthConfigError", 4])
        expect(error.message).toMatch(
          new RegExp(`a\\.cedar, line 4: .*limit of (${policyLimits.depth}|${policyLimits.brackets}) `)
        )
      }
    })
  )

  it.live("is not one that is wide, or has brackets in strings and comments", () =>
    Effect.gen(function* () {
      const brackets = "([{".repeat(200)
      const terms = Array.from({ length: 2000 }, (_, i) => `("\\"${i}")`)
      const policy = permitWhen(`// ${brackets}\n["${brackets}", ${terms}, "user:1"].contains(principal.sub)`)
      expect(yield* (yield* decider(layerFor(policy)))()).toBe("ok")
    })
  )

  it("is served at the limit, by the optimized engine too", async () => {
    const { stdout, stderr } = await startScript("test/policy/atTheLimit.ts", [], { node: ["--no-liftoff"] }).ended
    expect(stdout.trim().split("\n"), stderr).toEqual(Object.keys(nestings).map((name) => `${name}: ok`))
  })
})

const names = Array.from({ length: 150 }, (_, i) => `a${i}`)

it.live.each([
  ["records", `entity A;\nentity B ${"{ a: ".repeat(70)}Long${" }".repeat(70)};`, /schema, line 2: .*limit of 126/],
  ["sets", `entity A;\nentity B { a: ${"Set<".repeat(9000)}Long${">".repeat(9000)} };`, /line 2: .*limit of 126/],
  ["JSON", `{\n"a": ${"[".repeat(200)}${"]".repeat(200)}}`, /schema, line 2: .*limit of 126/],
  ["a lone surrogate", '{ "\\ud800": {} }', /schema: .*lone surrogate/],
  [
    "a web of action groups",
    names.map((name, i) => `action ${name}${i > 0 ? ` in [${names.slice(0, i)}]` : ""};`).join(""),
    /schema: .*500,000 steps/
  ]
])("a schema that the engine would throw on stops start-up: %s", ([, schema, message]) =>
  Effect.gen(function* () {
    expect((yield* startupError(layerFor(permitAll, schema))).message).toMatch(message)
  })
)

it.live.each(["ip", "email", "username", "requestId", "userAgent"])(
  "a handler can't supply the %s that the request lacks",
  (key) =>
    Effect.gen(function* () {
      const decide = yield* decider(layerFor(permitWhen(`context has ${key} || principal.email != ""`)))
      const forged = { [key]: "x", email: "x" }
      for (const given of [forged, { toJSON: () => forged }]) {
        const entities = [{ uid: principalOf({ sub: "user:1" }), attrs: given }]
        expect(yield* decide({ context: given, entities })).toBe("AccessDenied")
      }
      expect(yield* decide({}, { email: "e" })).toBe("ok")
    })
)
