import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { NoInfer } from "effect/Types"
import { dateTimeAt, illegalArgument } from "../compat/runtime.js"
import { Claims } from "../model/Claims.js"
import type { RevocationUnavailable, StoreContractBroken } from "../model/errors.js"
import type { RevocationService } from "../revocation/Revocation.js"
import { type RevocationStore, storeBehind } from "../revocation/store.js"
import { valueOrEffect } from "../support/valueOrEffect.js"
import { atOnce, awkwardIds, brief, checkRules, eventually, expect, long, newId, type Rules } from "./rules.js"

interface Token {
  readonly tokenId?: string
  readonly sub?: string
  /** Epoch milliseconds. */
  readonly iat?: number
}

const moment = 1_800_000_000_123

const passes = "not revoked"

/** The reason for which such a token is refused. */
const verdict = (
  store: RevocationStore,
  { tokenId = newId(), sub = newId(), iat }: Token
): Effect.Effect<string, RevocationUnavailable> =>
  store
    .check(new Claims({ tokenId, sub, exp: dateTimeAt(Date.now() + long), ...(iat && { iat: dateTimeAt(iat) }) }))
    .pipe(
      Effect.as(passes),
      Effect.catchTag("TokenRevoked", ({ reason }) => Effect.succeed(String(reason)))
    )

const verdicts = (
  store: RevocationStore,
  tokens: ReadonlyArray<Token>
): Effect.Effect<Array<string>, RevocationUnavailable> =>
  atOnce(tokens.length, (index) => verdict(store, tokens[index] ?? {}))

const upTo = (before: number, except?: string, reason = "subject") => ({ before, reason, except })

const rules: Rules<RevocationStore> = {
  "A token's entry revokes that token alone, and its first reason stays": (store) =>
    Effect.gen(function* () {
      const [tokenId, blank] = [newId(), newId()]
      for (const reason of ["first", "second"]) yield* store.putToken(tokenId, reason, long)
      yield* store.putToken(blank, "", long)
      const found = yield* verdicts(store, [{ tokenId }, { tokenId: blank }, { sub: tokenId }, {}])
      yield* expect(found, ["first", "", passes, passes])
    }),

  "A subject's entry revokes its tokens up to the millisecond, and those with no iat": (store) =>
    Effect.gen(function* () {
      const [sub, spared] = [newId(), newId()]
      yield* store.putSubject(sub, upTo(moment, spared), long)
      const tokens = [
        { sub, iat: moment },
        { sub },
        { sub, iat: moment + 1 },
        { sub, tokenId: spared },
        { tokenId: sub }
      ]
      yield* expect(yield* verdicts(store, tokens), ["subject", "subject", passes, passes, passes])
    }),

  "A spared token falls to its own entry, and to any other revocation of its subject, earlier or later": (store) =>
    Effect.gen(function* () {
      for (const offset of [undefined, 5, 0, -5]) {
        const token = { sub: newId(), tokenId: newId(), iat: moment - 10 }
        yield* store.putSubject(token.sub, upTo(moment, token.tokenId), long)
        yield* offset === undefined
          ? store.putToken(token.tokenId, "subject", long)
          : store.putSubject(token.sub, upTo(moment + offset), long)
        yield* expect(yield* verdicts(store, [token, { sub: token.sub, iat: moment + 6 }]), ["subject", passes])
      }
    }),

  "A subject's moment only moves forward, whatever the order of simultaneous writes": (store) =>
    Effect.gen(function* () {
      const sub = newId()
      yield* atOnce(20, (index) => store.putSubject(sub, upTo(moment + ((index * 7 + 10) % 20)), long))
      const found = yield* verdicts(
        store,
        [19, 20].map((offset) => ({ sub, iat: moment + offset }))
      )
      yield* expect(found, ["subject", passes])
    }),

  "An entry ends when its time is up, is never shortened, and a subject's can be for ever": (store) =>
    Effect.gen(function* () {
      const [ending, lasting, endless] = [newId(), newId(), newId()]
      for (const lifetime of [brief, long, brief]) {
        yield* store.putToken(lasting, "token", lifetime)
        yield* store.putSubject(lasting, upTo(moment), lifetime)
        yield* store.putSubject(endless, upTo(moment), lifetime === long ? Number.POSITIVE_INFINITY : lifetime)
      }
      yield* store.putToken(ending, "token", brief)
      yield* store.putSubject(ending, upTo(moment), brief)
      yield* eventually(verdict(store, { tokenId: ending, sub: ending }), passes)
      const kept = [{ tokenId: lasting }, { sub: lasting }, { sub: endless }]
      yield* expect(yield* verdicts(store, kept), ["token", "subject", "subject"])
      // Nothing of an entry that has ended carries over.
      yield* store.putToken(ending, "again", long)
      yield* store.putSubject(ending, upTo(moment - 1), long)
      yield* expect(yield* verdicts(store, [{ tokenId: ending }, { sub: ending, iat: moment }]), ["again", passes])
    }),

  "An id or a reason may be any text, of any length": (store) =>
    Effect.gen(function* () {
      const ids = awkwardIds()
      for (const [index, id] of ids.entries()) {
        yield* expect(yield* verdicts(store, [{ tokenId: id }, { sub: id }]), [passes, passes])
        yield* store.putToken(id, id, long)
        yield* store.putSubject(id, upTo(moment, `spared ${id}`, String(index)), long)
      }
      yield* expect(
        yield* verdicts(
          store,
          ids.map((tokenId) => ({ tokenId }))
        ),
        ids
      )
      yield* expect(
        yield* verdicts(
          store,
          ids.map((sub) => ({ sub }))
        ),
        ids.map((_, index) => String(index))
      )
      yield* expect(
        yield* verdicts(
          store,
          ids.map((sub) => ({ sub, tokenId: `spared ${sub}` }))
        ),
        ids.map(() => passes)
      )
    }),

  "Simultaneous checks each get their own answer": (store) =>
    Effect.gen(function* () {
      const tokens = Array.from({ length: 120 }, (_, index) => ({
        tokenId: newId(),
        reason: index % 9 ? passes : String(index)
      }))
      for (const { tokenId, reason } of tokens) if (reason !== passes) yield* store.putToken(tokenId, reason, long)
      yield* expect(
        yield* verdicts(store, tokens),
        tokens.map(({ reason }) => reason)
      )
    })
}

const onceRules: Rules<NonNullable<RevocationStore["putOnce"]>> = {
  "Of simultaneous calls of putOnce one writes, and the others get its value": (putOnce) =>
    Effect.gen(function* () {
      const key = newId()
      const found = yield* atOnce(20, (index) => putOnce(key, String(index), long))
      const winner = found.indexOf(undefined)
      yield* expect(
        found,
        found.map((_, index) => (index === winner ? undefined : String(winner)))
      )
    }),

  "The key and the value of putOnce may be any text": (putOnce) =>
    Effect.gen(function* () {
      for (const key of awkwardIds())
        yield* expect([yield* putOnce(key, key, long), yield* putOnce(key, "second", long)], [undefined, key])
    }),

  "A value of putOnce ends when its time is up, and a later call neither shortens nor prolongs that": (putOnce) =>
    Effect.gen(function* () {
      const [ending, lasting] = [newId(), newId()]
      for (const lifetime of [long, 1]) yield* putOnce(lasting, "first", lifetime)
      yield* putOnce(ending, "first", brief)
      yield* eventually(
        Effect.map(putOnce(ending, "second", long), (found) => found ?? "second"),
        "second"
      )
      yield* expect(
        [yield* putOnce(lasting, "third", long), yield* putOnce(ending, "third", long)],
        ["first", "second"]
      )
    })
}

const rulesFor = ({ putOnce }: RevocationStore): Rules<RevocationStore> => ({
  ...rules,
  ...Object.fromEntries(
    Object.entries(onceRules).flatMap(([rule, tryOn]) =>
      putOnce === undefined ? [] : [[rule, (store: RevocationStore) => tryOn(putOnce.bind(store))]]
    )
  )
})

type Checkable = RevocationStore | RevocationService

/**
 * Tries a store, or the `Revocation` that `makeRevocation` made of one, against the contract, with `putOnce` if it has
 * that. It takes a few seconds of real time, and leaves some entries behind.
 *
 * @example
 * ```ts
 * const test = checkRevocationStore(Revocation).pipe(Effect.provide(RevocationMemory))
 * ```
 */
export const checkRevocationStore = <E = never, R = never>(
  store: Checkable | Effect.Effect<Checkable, E, R>
): Effect.Effect<void, StoreContractBroken | NoInfer<E>, Exclude<NoInfer<R>, Scope.Scope>> =>
  Effect.scoped(
    Effect.flatMap(valueOrEffect<Checkable, E, R>(store), (given) => {
      const found = "putToken" in given ? given : storeBehind(given)
      return found === undefined
        ? Effect.die(
            illegalArgument("checkRevocationStore needs a RevocationStore, or what makeRevocation made of one")
          )
        : checkRules(rulesFor(found), found)
    })
  )
