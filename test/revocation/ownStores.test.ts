import { storeTimeout } from "effect-token-auth"
import { checkRevocationStore, checkSessionStore } from "effect-token-auth/testing"
import { expect } from "vitest"
import { Service } from "../../src/compat/runtime.js"
import { makeMemoryStore } from "../../src/revocation/memory.js"
import { makeMemorySessionStore } from "../../src/sessions/memoryStore.js"
import { Effect, Option } from "../effect/core.js"
import { it } from "../support/it.js"
import { captureLogs, outcome, quietly } from "../support/world.js"

const unavailable = "RevocationUnavailable"

const changed = (make, change) => Effect.map(make, (store) => ({ ...store, ...change(store) }))

const revocations = (change) => checkRevocationStore(changed(makeMemoryStore, change))

const sessions = (change) => checkSessionStore(changed(makeMemorySessionStore, change))

const later = (effect) => Effect.andThen(Effect.sleep(1), effect)

it.live("the contracts name the rule that a careless store breaks", () =>
  Effect.gen(function* () {
    const faults = [
      [/any text/, revocations((s) => ({ putToken: (id, ...rest) => s.putToken(id.slice(0, 255), ...rest) }))],
      [
        /millisecond/,
        revocations((s) => ({
          putSubject: (sub, entry, time) => s.putSubject(sub, { ...entry, before: entry.before - 1 }, time)
        }))
      ],
      [
        /for ever/,
        revocations((s) => ({
          putSubject: (sub, entry, time) => (Number.isFinite(time) ? s.putSubject(sub, entry, time) : Effect.die("no"))
        }))
      ],
      [/calls of putOnce/, revocations(() => ({ putOnce: () => Effect.succeed(undefined) }))],
      [
        /simultaneous swaps/,
        sessions((s) => ({
          swap: (id, expected, ...rest) =>
            Effect.tap(
              Effect.map(s.read([id]), ([found]) => found),
              (found) =>
                found === expected
                  ? later(Effect.flatMap(s.read([id]), ([now]) => s.swap(id, now, ...rest)))
                  : Effect.void
            )
        }))
      ],
      [/Simultaneous adds/, sessions((s) => ({ idsOf: (sub) => Effect.map(s.idsOf(sub), (ids) => ids.toSorted()) }))]
    ]
    const errors = yield* Effect.forEach(faults, ([, check]) => Effect.flip(check), { concurrency: "unbounded" })
    for (const [index, { _tag, rules, message }] of errors.entries()) {
      expect([_tag, message]).toEqual(["StoreContractBroken", expect.stringMatching(faults[index][0])])
      expect(rules.length).toBeLessThan(4)
    }
  })
)

it.effect("a store without putOnce can keep the contract, also under TestClock", () =>
  revocations(() => ({ putOnce: undefined }))
)

it.effect("storeTimeout waits neither for a test's clock nor for a call's clean-up, and interrupts nothing", () =>
  Effect.gen(function* () {
    const [bounded, logs] = [storeTimeout(20), captureLogs()]
    let interruptions = 0
    const stuck = Effect.onInterrupt(
      Effect.callback(() => {}),
      () =>
        Effect.andThen(
          Effect.sync(() => interruptions++),
          Effect.never
        )
    )
    const calls = [
      stuck,
      stuck,
      Effect.fail(new TypeError("planted")),
      Effect.die(new TypeError("planted")),
      Effect.void
    ]
    expect(yield* logs.provide(Effect.forEach(calls, (call) => outcome(bounded(call))))).toEqual([
      ...Array(4).fill(unavailable),
      "ok"
    ])
    expect([interruptions, ...logs.lines]).toEqual([
      0,
      expect.stringMatching(/no answer within 20 ms/),
      expect.stringMatching(/failed \(TypeError\)\. /)
    ])
  })
)

it.live("storeTimeout begins no call while a hundred are overdue", () =>
  Effect.gen(function* () {
    const [bounded, answers] = [storeTimeout(5), []]
    const call = outcome(bounded(Effect.promise(() => new Promise((resolve) => answers.push(resolve)))))
    yield* Effect.all(Array(100).fill(call), { concurrency: "unbounded" })
    expect([yield* call, answers.length]).toEqual([unavailable, 100])
    answers[0]()
    yield* later(call)
    expect(answers).toHaveLength(101)
  }).pipe(quietly)
)

it.live("a call under storeTimeout sees none of its caller's services, such as a transaction", () =>
  Effect.gen(function* () {
    const Transaction = Service()("Transaction")
    const seen = storeTimeout("20 seconds")(Effect.serviceOption(Transaction))
    expect(yield* Effect.provideService(seen, Transaction, {})).toEqual(Option.none())
  })
)

it.each([0, "soon", Number.POSITIVE_INFINITY])("storeTimeout refuses %s", (timeout) =>
  expect(() => storeTimeout(timeout)).toThrow(/needs a duration/)
)
