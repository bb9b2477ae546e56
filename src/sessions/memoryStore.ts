import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { type ExpiringEntry, keepSweeping, live } from "../support/expiring.js"
import { inMemory, keptIn } from "../support/places.js"
import type { SessionStore } from "./SessionStore.js"

const atPresent = <A>(step: (now: number) => A): Effect.Effect<A> => Effect.map(Clock.currentTimeMillis, step)

export const makeMemorySessionStore: Effect.Effect<SessionStore, never, Scope.Scope> = Effect.gen(function* () {
  const sessions = new Map<string, ExpiringEntry<string>>()
  const subjects = new Map<string, ExpiringEntry<ReadonlyArray<string>>>()
  yield* keepSweeping(sessions, subjects)

  return keptIn<SessionStore>(inMemory, {
    read: (ids) => atPresent((now) => ids.map((id) => live(sessions.get(id), now))),
    swap: (id, expected, next, lifetime) =>
      atPresent((now) => {
        const found = live(sessions.get(id), now)
        if (found !== expected) return found
        if (next === undefined) sessions.delete(id)
        else sessions.set(id, { value: next, until: now + lifetime })
        return found
      }),
    idsOf: (sub) => atPresent((now) => live(subjects.get(sub), now) ?? []),
    add: (sub, id, lifetime) =>
      atPresent((now) => {
        const held = subjects.get(sub)
        const value = [...(live(held, now) ?? []), id]
        subjects.set(sub, { value, until: Math.max(now + lifetime, held?.until ?? 0) })
        return value
      }),
    remove: (sub, ids) =>
      Effect.sync(() => {
        const { value = [], until = 0 } = subjects.get(sub) ?? {}
        const left = value.filter((id) => !ids.includes(id))
        if (left.length === 0) subjects.delete(sub)
        else subjects.set(sub, { value: left, until })
      })
  })
})
