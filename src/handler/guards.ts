import * as Effect from "effect/Effect"
import { deny } from "../auth/denial.js"
import { catchError } from "../compat/runtime.js"
import type { Decoder } from "../compat/schema.js"
import { type AccessRule, unmetPart } from "../model/AccessRule.js"
import { type Claims, CurrentClaims } from "../model/Claims.js"
import { AccessDenied, type TokenInvalid } from "../model/errors.js"
import { payloadDecoder } from "../verification/payloadDecoder.js"

export const requireAccess = (rule: AccessRule, claims: Claims): Effect.Effect<Claims, AccessDenied> => {
  const unmet = unmetPart(rule, claims)
  return unmet === undefined ? Effect.succeed(claims) : deny(claims, new AccessDenied(unmet))
}

/**
 * The current claims, if they have this role.
 *
 * @example
 * ```ts
 * const purge = Effect.gen(function* () {
 *   const { sub } = yield* requireRole("admin")
 *   yield* Effect.log("Purging", sub)
 * })
 * ```
 */
export const requireRole = (role: string): Effect.Effect<Claims, AccessDenied, CurrentClaims> =>
  Effect.flatMap(CurrentClaims, (claims) => requireAccess({ roles: [role] }, claims))

/**
 * The current claims, if they have this permission.
 *
 * @example
 * ```ts
 * const listInvoices = Effect.as(requirePermission("invoices:read"), ["A-1", "A-2"])
 * ```
 */
export const requirePermission = (permission: string): Effect.Effect<Claims, AccessDenied, CurrentClaims> =>
  Effect.flatMap(CurrentClaims, (claims) => requireAccess({ perms: [permission] }, claims))

/**
 * The token's whole payload, as it was signed, decoded with the app's own schema.
 *
 * @example
 * ```ts
 * const tenant = Effect.map(claimsAs(Schema.Struct({ tenant: Schema.String })), (claims) => claims.tenant)
 * ```
 */
export const claimsAs = <A, I, R>(schema: Decoder<A, I, R>): Effect.Effect<A, TokenInvalid, CurrentClaims | R> => {
  const decode = payloadDecoder(schema, "claimsAs")
  return Effect.flatMap(CurrentClaims, (claims) => catchError(decode(claims), (error) => deny(claims, error)))
}
