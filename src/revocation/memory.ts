import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { layerEffect } from "../compat/runtime.js"
import type { Claims } from "../model/Claims.js"
import { type ExpiringEntry, keepSweeping, live } from "../support/expiring.js"
import { operation } from "../support/immediate.js"
import { inMemory, keptIn } from "../support/places.js"
import { flatCopy } from "../util/flatCopy.js"
import { Revocation } from "./Revocation.js"
import { makeRevocation, type RevocationStore, revocationOf, type SubjectEntry } from "./store.js"

export interface MemoryStore extends RevocationStore {
  readonly putOnce: NonNullable<RevocationStore["putOnce"]>
  readonly tokens: ReadonlyMap<string, ExpiringEntry<string>>
  readonly subjects: ReadonlyMap<string, ExpiringEntry<SubjectEntry>>
}

const put = <A>(
  entries: Map<string, ExpiringEntry<A>>,
  key: string,
  lifetime: number,
  merge: (held: A | undefined) => A
): Effect.Effect<void> =>
  Effect.map(Clock.currentTimeMillis, (now) => {
    const held = entries.get(key)
    entries.set(flatCopy(key, "utf8"), {
      value: merge(live(held, now)),
      until: Math.max(now + lifetime, held?.until ?? 0)
    })
  })

/** The later moment wins. A token that only one of the two spares is spared only if that one is the later. */
const mergeSubject = (held: SubjectEntry | undefined, next: SubjectEntry): SubjectEntry => {
  if (held === undefined || held.before <= next.before) return next
  return held.except === next.except ? held : { ...held, except: undefined }
}

export const makeMemoryStore: Effect.Effect<MemoryStore, never, Scope.Scope> = Effect.gen(function* () {
  const tokens = new Map<string, ExpiringEntry<string>>()
  const subjects = new Map<string, ExpiringEntry<SubjectEntry>>()

  const once = new Map<string, ExpiringEntry<string>>()

  yield* keepSweeping(tokens, subjects, once)

  return keptIn<MemoryStore>(inMemory, {
    tokens,
    subjects,
    putToken: (tokenId, reason, lifetime) => put(tokens, tokenId, lifetime, (first) => first ?? reason),
    putSubject: (sub, entry, lifetime) => put(subjects, sub, lifetime, (held) => mergeSubject(held, entry)),
    putOnce: (key, value, lifetime) =>
      Effect.map(Clock.currentTimeMillis, (now) => {
        const found = live(once.get(key), now)
        if (found === undefined) once.set(key, { value, until: now + lifetime })
        return found
      }),
    check: operation((claims: Claims, { now }): ReturnType<RevocationStore["check"]> => {
      const token = tokens.get(claims.tokenId)
      const subject = subjects.get(claims.sub)
      if (token === undefined && subject === undefined) return Effect.void
      return revocationOf(claims, live(token, now()), live(subject, now())) ?? Effect.void
    })
  })
})

/**
 * Revocations that hold in this process, until it ends. Expired entries are dropped once a minute.
 *
 * @example
 * ```ts
 * const Auth = TokenAuthLive.pipe(Layer.provideMerge(RevocationMemory))
 * ```
 */
export const RevocationMemory: Layer.Layer<Revocation> = layerEffect(
  Revocation,
  Effect.map(makeMemoryStore, makeRevocation)
)
