import * as Clock from "effect/Clock"
import * as DateTime from "effect/DateTime"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import { illegalArgument, millisOf } from "../compat/runtime.js"
import type { Claims } from "../model/Claims.js"
import { type RevocationUnavailable, TokenRevoked } from "../model/errors.js"
import { isId } from "../model/validateFields.js"
import { clockMargin } from "../util/limits.js"
import { withoutStack } from "../util/withoutStack.js"
import { postdatedTo } from "./postdated.js"
import type { RevocationService, TokenReference } from "./Revocation.js"

export interface SubjectEntry {
  /** Epoch milliseconds. */
  readonly before: number
  readonly reason: string
  readonly except: string | undefined
}

/**
 * What a store must do. Lifetimes are whole milliseconds, more than 0, and may be `Infinity` for a subject.
 * A second write never shortens a lifetime, and a token's first reason stays. Of a subject's two entries the later
 * `before` wins; if that is the one held, it loses its `except` unless the new one spares the same token.
 * `checkRevocationStore` tries all this.
 */
export interface RevocationStore {
  readonly putToken: (tokenId: string, reason: string, lifetime: number) => Effect.Effect<void, RevocationUnavailable>
  readonly putSubject: (
    sub: string,
    entry: SubjectEntry,
    lifetime: number
  ) => Effect.Effect<void, RevocationUnavailable>
  readonly check: RevocationService["check"]
  /** Without it, DPoP can't be switched on. */
  readonly putOnce?: RevocationService["putOnce"]
  /**
   * For a store that several machines share: the milliseconds by which a token's entry outlasts its `exp`, since the
   * revoker's clock may be ahead of theirs. Default 0.
   */
  readonly clockMargin?: number | undefined
}

/** How long a token's entry outlasts its `exp` in our shared stores, before its lifetime is rounded up to a whole second. */
export const keptPastExpiry = clockMargin - 1000

/** What the client is told when a write fails. */
export const notConfirmed = "The revocation store did not confirm the revocation; try again"

const stores = new WeakMap<RevocationService["check"], RevocationStore>()

/** The store that `makeRevocation` was given. A copy of the service has it too. */
export const storeBehind = ({ check }: Pick<RevocationService, "check">): RevocationStore | undefined =>
  stores.get(check)

const revoked = (reason: string): TokenRevoked => withoutStack(() => new TokenRevoked({ reason }))

/**
 * What a token's own entry and its subject's entry say of it.
 *
 * @example
 * ```ts
 * const verdict = (claims: Claims, row: { reason?: string; subject?: SubjectEntry }) =>
 *   revocationOf(claims, row.reason, row.subject) ?? Effect.void
 * ```
 */
export const revocationOf = (
  { tokenId, iat }: Claims,
  tokenReason: string | undefined,
  subject: SubjectEntry | undefined
): TokenRevoked | undefined => {
  if (tokenReason !== undefined) return revoked(tokenReason)
  if (subject === undefined || subject.except === tokenId) return undefined
  return iat === undefined || millisOf(iat) <= subject.before ? revoked(subject.reason) : undefined
}

// A revocation that quietly did nothing would leave a token alive, so a bad argument is a defect.
const badArgument = (message: string): Effect.Effect<never> => Effect.die(illegalArgument(message))

const latestTime = 8.64e15

const expiryMillis = (exp: TokenReference["exp"]): number =>
  DateTime.isDateTime(exp)
    ? millisOf(exp)
    : exp instanceof Date
      ? exp.getTime()
      : typeof exp === "number"
        ? exp * 1000
        : Number.NaN

const reasonOf = (reason = "revoked"): string => reason.toWellFormed()

const serviceOn = (store: RevocationStore): RevocationService => ({
  check: store.check,
  putOnce: store.putOnce?.bind(store),

  revoke: (token, options) =>
    Effect.flatMap(Clock.currentTimeMillis, (now) => {
      const tokenId = "tokenId" in token ? token.tokenId : token.jti
      const remaining = Math.min(expiryMillis(token.exp), latestTime) + (store.clockMargin ?? 0) - now
      if (!isId(tokenId)) return badArgument("revoke needs Claims, or a jti that is not empty")
      if (Number.isNaN(remaining)) return badArgument("revoke needs exp as a DateTime, a Date, or seconds since 1970")
      return remaining > 0
        ? store.putToken(tokenId, reasonOf(options?.reason), Math.ceil(remaining / 1000) * 1000)
        : Effect.void
    }),

  revokeSubject: (sub, { reason, except, keepFor = Duration.infinity } = {}) =>
    Effect.flatMap(Clock.currentTimeMillis, (now) => {
      const before = Math.max(now, postdatedTo(store, sub))
      const lifetime = Math.ceil(Duration.toMillis(keepFor))
      if (!isId(sub)) return badArgument("revokeSubject needs a subject that is not empty")
      if (except !== undefined && !isId(except)) return badArgument("except must be a token's tokenId")
      if (lifetime <= 0) return badArgument("keepFor must be more than 0")
      const put = (moment: number): Effect.Effect<void, RevocationUnavailable> =>
        store.putSubject(
          sub,
          { before: moment, reason: reasonOf(reason), except },
          lifetime > latestTime ? Number.POSITIVE_INFINITY : lifetime
        )
      // While the entry is on its way, a session can still be refreshed, and its new token is later than `before`.
      return Effect.flatMap(Effect.andThen(put(before), Clock.currentTimeMillis), (arrived) =>
        arrived > before ? put(arrived) : Effect.void
      )
    })
})

/**
 * The `Revocation` service on a store.
 *
 * @example
 * ```ts
 * const layerOn = (store: RevocationStore) => Layer.succeed(Revocation, makeRevocation(store))
 * ```
 */
export const makeRevocation = (store: RevocationStore): RevocationService => {
  const service = serviceOn(store)
  stores.set(service.check, store)
  return service
}
