import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { NoInfer } from "effect/Types"
import type { StoreContractBroken } from "../model/errors.js"
import type { SessionStore } from "../sessions/SessionStore.js"
import { valueOrEffect } from "../support/valueOrEffect.js"
import { atOnce, awkwardIds, brief, checkRules, eventually, expect, long, newId, type Rules } from "./rules.js"

const rules: Rules<SessionStore> = {
  "swap writes only over the expected entry, and gives what it found": (store) =>
    Effect.gen(function* () {
      const id = newId()
      const steps = [
        { expected: "a", next: "b", found: undefined },
        { expected: undefined, next: undefined, found: undefined },
        { expected: undefined, next: "a", found: undefined },
        { expected: undefined, next: "b", found: "a" },
        { expected: undefined, next: undefined, found: "a" },
        { expected: "A", next: "b", found: "a" },
        { expected: "?", next: undefined, found: "a" },
        { expected: "a", next: "b", found: "a" },
        { expected: "b", next: undefined, found: "b" }
      ]
      for (const { expected, next, found } of steps) {
        yield* expect(yield* store.swap(id, expected, next, next === undefined ? 0 : long), found)
        yield* expect(yield* store.read([id]), [found === expected ? next : found])
      }
    }),

  "Of simultaneous swaps over the same entry one writes, and the others find its text": (store) =>
    Effect.gen(function* () {
      const id = newId()
      for (const round of ["first", "second"]) {
        const [held] = yield* store.read([id])
        const found = yield* atOnce(20, (index) => store.swap(id, held, `${round} ${index}`, long))
        const winner = found.indexOf(held)
        yield* expect(
          found,
          found.map((_, index) => (index === winner ? held : `${round} ${winner}`))
        )
      }
    }),

  "read gives each id's entry in their order, for no ids and for many": (store) =>
    Effect.gen(function* () {
      const ids = Array.from({ length: 150 }, newId)
      const texts = ids.map((_, index) => (index % 15 ? undefined : `text ${index}`))
      for (const [index, id] of ids.entries()) if (texts[index]) yield* store.swap(id, undefined, texts[index], long)
      yield* expect([yield* store.read([]), yield* store.read(ids)], [[], texts])
    }),

  "An entry lives as long as its latest swap says, and is then none": (store) =>
    Effect.gen(function* () {
      const [ending, lasting] = [newId(), newId()]
      yield* store.swap(lasting, undefined, "a", brief)
      // A slow store may have dropped it already.
      if ((yield* store.swap(lasting, "a", "b", long)) === undefined) yield* store.swap(lasting, undefined, "b", long)
      yield* store.swap(lasting, "other", "c", 1)
      yield* store.swap(ending, undefined, "a", long)
      yield* store.swap(ending, "a", "b", brief)
      yield* eventually(store.read([ending, lasting]), [undefined, "b"])
      yield* expect(
        [yield* store.swap(ending, "b", "c", long), yield* store.swap(ending, undefined, "d", long)],
        [undefined, undefined]
      )
      yield* expect(yield* store.read([ending]), ["d"])
    }),

  "A subject's ids stay in the order in which they were added, less those that are removed": (store) =>
    Effect.gen(function* () {
      const [sub, ids] = [newId(), Array.from({ length: 40 }, newId)]
      yield* store.remove(sub, ids)
      yield* expect(yield* store.idsOf(sub), [])
      for (const [index, id] of ids.entries()) yield* expect(yield* store.add(sub, id, long), ids.slice(0, index + 1))
      yield* store.remove(sub, [])
      yield* store.remove(sub, [...ids.slice(1, -1), ...Array.from({ length: 110 }, newId)])
      yield* expect(yield* store.idsOf(sub), [ids[0], ids.at(-1)])
      yield* store.remove(sub, ids)
      yield* expect(yield* store.idsOf(sub), [])
    }),

  "Simultaneous adds and removes lose nothing, and each add sees all the ids before its own": (store) =>
    Effect.gen(function* () {
      const [sub, ids] = [newId(), Array.from({ length: 20 }, newId)]
      const seen = yield* atOnce(20, (index) => store.add(sub, ids[index] ?? "", long))
      const all = yield* store.idsOf(sub)
      const upTo = (list: ReadonlyArray<string>, index: number) => list.slice(0, list.indexOf(ids[index] ?? "") + 1)
      yield* expect(all.toSorted(), ids.toSorted())
      yield* expect(
        seen.map(upTo),
        seen.map((_, index) => upTo(all, index))
      )
      yield* atOnce(19, (index) => store.remove(sub, all.slice(index, index + 1)))
      yield* expect(yield* store.idsOf(sub), all.slice(19))
    }),

  "Neither add nor remove shortens the time for which a subject's ids are kept": (store) =>
    Effect.gen(function* () {
      const [sub, timer] = [newId(), newId()]
      yield* store.add(sub, "a", long)
      yield* store.add(sub, "b", brief)
      yield* store.remove(sub, ["b"])
      yield* store.swap(timer, undefined, "running", brief)
      yield* eventually(store.read([timer]), [undefined])
      yield* expect(yield* store.idsOf(sub), ["a"])
    }),

  "A subject may be any text, and an entry any JSON, of any length": (store) =>
    Effect.gen(function* () {
      const subjects = awkwardIds()
      for (const sub of subjects) {
        const [id, text] = [newId(), JSON.stringify({ z: sub, a: 1 }, undefined, 1)]
        yield* expect(yield* store.add(sub, id, long), [id])
        yield* store.swap(id, undefined, text, long)
        yield* expect([yield* store.swap(id, text, undefined, 0), yield* store.read([id])], [text, [undefined]])
      }
    })
}

/**
 * Tries a store against the contract. It takes a few seconds of real time, and leaves some entries behind.
 *
 * @example
 * ```ts
 * const test = checkSessionStore(SessionStoreSql({ path: "test.db" }))
 * ```
 */
export const checkSessionStore = <E = never, R = never>(
  store: SessionStore | Effect.Effect<SessionStore, E, R>
): Effect.Effect<void, StoreContractBroken | NoInfer<E>, Exclude<NoInfer<R>, Scope.Scope>> =>
  Effect.scoped(Effect.flatMap(valueOrEffect<SessionStore, E, R>(store), (given) => checkRules(rules, given)))
