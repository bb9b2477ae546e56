import { randomUUID } from "node:crypto"
import { isDeepStrictEqual } from "node:util"
import * as Cause from "effect/Cause"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import { provideNow } from "../compat/runtime.js"
import { StoreContractBroken } from "../model/errors.js"
import { exitWithin, realSleep } from "../support/background.js"
import { quoted } from "../util/text.js"

/** What a store must do, by the sentence that says so. */
export type Rules<Store> = Readonly<Record<string, (store: Store) => Effect.Effect<void, unknown>>>

class Mismatch extends Data.TaggedError("Mismatch")<{ readonly message: string }> {}

const shown = (value: unknown): string => quoted(value ?? String(value)).slice(0, 200)

export const expect = (found: unknown, expected: unknown): Effect.Effect<void, Mismatch> =>
  isDeepStrictEqual(found, expected)
    ? Effect.void
    : new Mismatch({ message: `expected ${shown(expected)}, and found ${shown(found)}` })

/** A lifetime that a rule waits out, and one that it does not. */
export const [brief, long] = [400, 600_000]

/** Asks until the answer is `expected`, for some seconds beyond a brief lifetime. */
export const eventually = <E>(ask: Effect.Effect<unknown, E>, expected: unknown): Effect.Effect<void, E | Mismatch> =>
  Effect.gen(function* () {
    for (let tries = 0; tries < 100 && !isDeepStrictEqual(yield* ask, expected); tries++) yield* realSleep(50)
    yield* expect(yield* ask, expected)
  })

/** One that no other run has, so that the store need not be empty. */
export const newId = (): string => `contract:${randomUUID()}`

/** Ids that a careless store would refuse, cut, or take for one another. */
export const awkwardIds = (): ReadonlyArray<string> => {
  const base = newId()
  // Random, since Postgres compresses what it indexes.
  const lengthy = Array.from({ length: 100 }, () => randomUUID()).join("")
  const endings = [
    "a",
    "A",
    "a ",
    "a\0",
    "a␀0",
    "a\r\nb",
    "a,b",
    "a*",
    "%",
    "_",
    "'",
    '"',
    "\\",
    "{a}",
    "é",
    "e\u0301",
    "😀"
  ]
  return [...endings, `${lengthy}1`, `${lengthy}2`].map((ending) => base + ending)
}

/** Each of them as one of `count` callers that come at once. */
export const atOnce = <A, E>(count: number, call: (index: number) => Effect.Effect<A, E>): Effect.Effect<Array<A>, E> =>
  Effect.all(
    Array.from({ length: count }, (_, index) => call(index)),
    { concurrency: "unbounded" }
  )

const ruleMillis = 60_000

const problemIn = (exit: Exit.Exit<void, unknown> | undefined): string | undefined => {
  if (exit === undefined) return "a call gave no answer"
  if (Exit.isSuccess(exit)) return undefined
  const error = Cause.squash(exit.cause)
  return error instanceof Mismatch ? error.message : `a call failed with ${String(error)}`
}

/** Tries every rule, on the wall clock whatever the caller's is, and fails with all that are broken. */
export const checkRules = <Store>(rules: Rules<Store>, store: Store): Effect.Effect<void, StoreContractBroken> =>
  Effect.gen(function* () {
    const broken: Array<readonly [rule: string, problem: string]> = []
    for (const [rule, tryOn] of Object.entries(rules)) {
      const problem = problemIn(
        yield* exitWithin(
          ruleMillis,
          provideNow(
            Effect.suspend(() => tryOn(store)),
            Date.now
          )
        )
      )
      if (problem !== undefined) broken.push([rule, problem])
    }
    if (broken.length > 0)
      yield* new StoreContractBroken({
        rules: broken.map(([rule]) => rule),
        message: ["The store breaks these rules:", ...broken.map(([rule, problem]) => `- ${rule}: ${problem}`)].join(
          "\n"
        )
      })
  })
