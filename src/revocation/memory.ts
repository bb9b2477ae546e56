import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { callback, layerEffect, withNow } from "../effect/runtime.js"
import { everyInterval } from "../support/background.js"
import { Revocation } from "./Revocation.js"
import { makeRevocation, type RevocationStore, revocationOf, type SubjectEntry } from "./store.js"

interface Held<A> {
  readonly value: A
  /** Epoch milliseconds. */
  readonly until: number
}

export interface MemoryStore extends RevocationStore {
  readonly tokens: ReadonlyMap<string, Held<string>>
  readonly subjects: ReadonlyMap<string, Held<SubjectEntry>>
}

const sweepMillis = 60_000
const sweepSlice = 10_000

const live = <A>(held: Held<A> | undefined, now: number): A | undefined =>
  held !== undefined && held.until > now ? held.value : undefined

const put = <A>(
  entries: Map<string, Held<A>>,
  key: string,
  lifetime: number,
  merge: (held: A | undefined) => A
): Effect.Effect<void> =>
  Effect.map(Clock.currentTimeMillis, (now) => {
    const held = entries.get(key)
    entries.set(key, { value: merge(live(held, now)), until: Math.max(now + lifetime, held?.until ?? 0) })
  })

/** The later moment wins. A token that only one of the two spares is spared only if that one is the later. */
const mergeSubject = (held: SubjectEntry | undefined, next: SubjectEntry): SubjectEntry => {
  if (held === undefined || held.before <= next.before) return next
  return held.except === next.except ? held : { ...held, except: undefined }
}

/** In slices, so that requests are served in between. */
const sweep = (entries: Map<string, Held<unknown>>, now: number): Effect.Effect<void> =>
  Effect.gen(function* () {
    let seen = 0
    for (const [key, { until }] of entries) {
      if (until <= now) entries.delete(key)
      if (++seen % sweepSlice === 0) yield* callback<void>((resume) => void setImmediate(() => resume(Effect.void)))
    }
  })

export const makeMemoryStore: Effect.Effect<MemoryStore, never, Scope.Scope> = Effect.gen(function* () {
  const tokens = new Map<string, Held<string>>()
  const subjects = new Map<string, Held<SubjectEntry>>()

  yield* everyInterval(
    () => sweepMillis,
    Effect.flatMap(Clock.currentTimeMillis, (now) => Effect.andThen(sweep(tokens, now), sweep(subjects, now)))
  )

  return {
    tokens,
    subjects,
    putToken: (tokenId, reason, lifetime) => put(tokens, tokenId, lifetime, (first) => first ?? reason),
    putSubject: (sub, entry, lifetime) => put(subjects, sub, lifetime, (held) => mergeSubject(held, entry)),
    check: (claims) =>
      withNow((now): ReturnType<RevocationStore["check"]> => {
        const [token, subject] = [tokens.get(claims.tokenId), subjects.get(claims.sub)]
        if (token === undefined && subject === undefined) return Effect.void
        return revocationOf(claims, live(token, now()), live(subject, now())) ?? Effect.void
      })
  }
})

/** Revocations that hold in this process, until it ends. Expired entries are dropped once a minute. */
export const RevocationMemory: Layer.Layer<Revocation> = layerEffect(
  Revocation,
  Effect.map(makeMemoryStore, makeRevocation)
)
