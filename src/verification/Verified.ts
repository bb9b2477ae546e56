import { millisOf } from "../compat/runtime.js"
import type { TokenProblem } from "../formats/tokens/TokenProblem.js"
import { type Claims, keepToken } from "../model/Claims.js"
import type { KeysUnavailable, TokenExpired } from "../model/errors.js"
import { flatCopy } from "../util/flatCopy.js"
import { startOf } from "./readClaims.js"

/** Why a verdict can be believed later: the keys that were in force, or an answer of the issuer's. */
export interface Grounds {
  readonly hold: (now: number) => boolean
  /** Keys are the grounds of many verdicts, which all end together. An answer is of one token, and ends with time. */
  readonly kind: "keys" | "answer"
}

/** A token, its claims, and the grounds on which they were believed. */
export class Verified {
  // The token's times again, so that a cache hit reads this one object and not four that lie far apart in memory.
  readonly from: number
  readonly until: number

  readonly token: string

  constructor(
    token: string,
    readonly claims: Claims,
    readonly clockTolerance: number,
    readonly grounds: Grounds
  ) {
    this.token = flatCopy(token)
    keepToken(claims, this.token)
    this.from = startOf(claims, clockTolerance)
    this.until = millisOf(claims.exp)
  }
}

export type VerifyFailure = TokenProblem | TokenExpired | KeysUnavailable
