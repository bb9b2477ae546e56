import { randomBytes } from "node:crypto"
import * as Effect from "effect/Effect"
import type { RevocationUnavailable } from "../model/errors.js"
import type { RevocationService } from "../revocation/Revocation.js"

export type PutOnce = NonNullable<RevocationService["putOnce"]>

/** A nonce is given out for one period, and taken in the next too. */
const periodMillis = 120_000

const periodAt = (now: number): number => Math.floor(now / periodMillis)

/** The first instance that needs a period's nonce draws it for all. */
const nonceOf = (putOnce: PutOnce, period: number): Effect.Effect<string, RevocationUnavailable> =>
  Effect.suspend(() => {
    const drawn = `${period}.${randomBytes(16).toString("base64url")}`
    return Effect.map(putOnce(`dpop-nonce:${period}`, drawn, 4 * periodMillis), (found) => found ?? drawn)
  })

/** `undefined` if a proof's nonce is one of ours, and otherwise the one to use (RFC 9449 §9). */
export const nonceNeeded = (
  putOnce: PutOnce,
  given: unknown,
  now: number
): Effect.Effect<string | undefined, RevocationUnavailable> =>
  Effect.gen(function* () {
    const [present, named] = [periodAt(now), typeof given === "string" ? Number.parseInt(given, 10) : Number.NaN]
    // The next period's may have come from an instance whose clock is ahead.
    if (Math.abs(named - present) <= 1 && given === (yield* nonceOf(putOnce, named))) return undefined
    return yield* nonceOf(putOnce, present)
  })
