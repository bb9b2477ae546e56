import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { type AnyDecoder, asDecoder, type Decoder } from "../compat/schema.js"
import type { Claims } from "../model/Claims.js"
import type { AuthConfigError, TokenInvalid } from "../model/errors.js"
import { fromCode, reading, reject } from "../settings/Entry.js"
import { hasSucceeded } from "../support/immediate.js"
import { payloadDecoder } from "./payloadDecoder.js"

export interface RequiredClaimsService {
  readonly check: (claims: Claims) => Verdict
}

export type Verdict = Effect.Effect<void, TokenInvalid>

/** It checks each token once: the verifier's cache gives the same instance for as long as it holds a token. */
export const requiring = <A, I, R>(
  schema: Decoder<A, I, R>,
  owner: "RequiredClaims" | "requiredClaims",
  services: Context.Context<R>
): RequiredClaimsService => {
  const decode = payloadDecoder(schema, owner)
  const verdicts = new WeakMap<Claims, Verdict>()
  const remember = (claims: Claims, verdict: Verdict): Verdict => {
    verdicts.set(claims, verdict)
    return verdict
  }
  return {
    check: (claims) =>
      verdicts.get(claims) ??
      Effect.matchEffect(Effect.provide(decode(claims), services), {
        onSuccess: () => remember(claims, Effect.void),
        onFailure: (error) => remember(claims, Effect.fail(error))
      })
  }
}

/** The option `requiredClaims`, with the services of its layer. */
export const requiredByOption = <R>(
  schema: AnyDecoder<R> | undefined
): Effect.Effect<RequiredClaimsService | undefined, AuthConfigError, R> =>
  Effect.flatMap(Effect.context<R>(), (services) =>
    reading(() => {
      if (schema === undefined) return undefined
      const { origin } = fromCode(schema, "requiredClaims")
      const decoder =
        asDecoder(schema) ?? reject(origin, "must be a schema, such as Schema.Struct({ tenant: Schema.String })")
      return requiring(decoder, "requiredClaims", services)
    })
  )

/** The first refusal, or `undefined` if all have said yes at once. */
export const fitsAll = (all: ReadonlyArray<RequiredClaimsService>, claims: Claims): Verdict | undefined => {
  for (const [index, required] of all.entries()) {
    const verdict = required.check(claims)
    if (!hasSucceeded(verdict))
      return Effect.flatMap(verdict, () => fitsAll(all.slice(index + 1), claims) ?? Effect.void)
  }
  return undefined
}
