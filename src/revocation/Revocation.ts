import type * as DateTime from "effect/DateTime"
import type * as Effect from "effect/Effect"
import { type DurationInput, Service } from "../compat/runtime.js"
import type { Claims } from "../model/Claims.js"
import type { RevocationUnavailable, TokenRevoked } from "../model/errors.js"
import type { Operation } from "../support/immediate.js"

/** A token known only by its id. A number for `exp` is seconds since 1970, as in a JWT. */
export interface TokenReference {
  readonly jti: string
  readonly exp: DateTime.DateTime | Date | number
}

export interface RevokeOptions {
  /** For the server and the audit. No response holds it. */
  readonly reason?: string | undefined
}

export interface RevokeSubjectOptions extends RevokeOptions {
  /** The `tokenId` of one token to spare, such as the fresh one after a password change. */
  readonly except?: string | undefined
  /** Default: for ever. Older tokens work again afterwards, so it must outlast the longest-lived of them. */
  readonly keepFor?: DurationInput | undefined
}

export interface RevocationService {
  /** Refuses this token until it expires. It succeeds only once the store has acknowledged the entry. */
  readonly revoke: (
    token: Claims | TokenReference,
    options?: RevokeOptions
  ) => Effect.Effect<void, RevocationUnavailable>
  /** Refuses the subject's tokens that were issued up to now, those with no `iat`, and the sessions so far. */
  readonly revokeSubject: (sub: string, options?: RevokeSubjectOptions) => Effect.Effect<void, RevocationUnavailable>
  /** It says nothing of a token that has expired. For a long connection, use `whileAuthenticated`. */
  readonly check: Operation<Claims, void, TokenRevoked | RevocationUnavailable>
  /**
   * For DPoP: writes `value` unless `key` has one, in one step for all instances, and gives the one that it found.
   * `lifetime` is in milliseconds. It fails whenever the store does not answer.
   */
  readonly putOnce?:
    | ((key: string, value: string, lifetime: number) => Effect.Effect<string | undefined, RevocationUnavailable>)
    | undefined
}

/**
 * Ends tokens before their time.
 *
 * @example
 * ```ts
 * const logOut = Effect.gen(function* () {
 *   const revocation = yield* Revocation
 *   yield* revocation.revoke(yield* CurrentClaims, { reason: "logout" })
 * })
 * ```
 */
export class Revocation extends Service<Revocation, RevocationService>()("effect-token-auth/Revocation") {}
