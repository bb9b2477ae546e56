import * as Effect from "effect/Effect"
import { deny } from "../auth/denial.js"
import { type Decoder, jsonDecoder } from "../effect/schema.js"
import { type Claims, CurrentClaims, payloadOf } from "../model/Claims.js"
import { type AccessDenied, TokenInvalid } from "../model/errors.js"

const requireThat = (holds: (claims: Claims) => boolean): Effect.Effect<Claims, AccessDenied, CurrentClaims> =>
  Effect.flatMap(CurrentClaims, (claims) => (holds(claims) ? Effect.succeed(claims) : deny(claims)))

/** The current claims, if they have this role. */
export const requireRole = (role: string): Effect.Effect<Claims, AccessDenied, CurrentClaims> =>
  requireThat((claims) => claims.hasRole(role))

/** The current claims, if they have this permission. */
export const requirePermission = (permission: string): Effect.Effect<Claims, AccessDenied, CurrentClaims> =>
  requireThat((claims) => claims.hasPermission(permission))

/** The token's whole payload, as it was signed, decoded with the app's own schema. */
export const claimsAs = <A, I, R>(schema: Decoder<A, I, R>): Effect.Effect<A, TokenInvalid, CurrentClaims | R> => {
  const decode = jsonDecoder(schema)
  return Effect.flatMap(CurrentClaims, (claims) =>
    Effect.mapError(
      decode(payloadOf(claims)),
      () => new TokenInvalid({ reason: "claims", detail: "its payload does not fit the schema given to claimsAs" })
    )
  )
}
