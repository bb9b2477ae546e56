import * as Clock from "effect/Clock"
import * as Effect from "effect/Effect"
import { deny } from "../auth/denial.js"
import { catchError, type DurationInput } from "../compat/runtime.js"
import type { Decoder } from "../compat/schema.js"
import type { StepUp } from "../http/challenge.js"
import { type CheckedRule, unmetPart } from "../model/AccessRule.js"
import { type Claims, CurrentClaims } from "../model/Claims.js"
import { AccessDenied, TokenInvalid } from "../model/errors.js"
import { checkedLoginRule, loginProblem } from "../model/LoginRule.js"
import { payloadDecoder } from "../verification/payloadDecoder.js"

const requireNames = (rule: CheckedRule, claims: Claims): Effect.Effect<Claims, AccessDenied> => {
  const unmet = unmetPart(rule, claims)
  return unmet === undefined ? Effect.succeed(claims) : deny(claims, new AccessDenied(unmet))
}

const requireLogin = ({ maxAge, acr }: StepUp, claims: Claims): Effect.Effect<Claims, TokenInvalid> =>
  Effect.flatMap(Clock.currentTimeMillis, (now) => {
    const stepUp = { ...(maxAge && { maxAge }), ...(acr && { acr }) }
    const [detail, message] = [loginProblem(stepUp, claims, now), "This request needs a new login"]
    return detail === undefined
      ? Effect.succeed(claims)
      : deny(claims, new TokenInvalid({ reason: "claims", message, detail, stepUp }))
  })

/** Roles first, so that nobody logs in again only to be refused. */
export const requireAccess = (rule: CheckedRule, claims: Claims): Effect.Effect<Claims, AccessDenied | TokenInvalid> =>
  rule.maxAge === undefined && rule.acr === undefined
    ? requireNames(rule, claims)
    : Effect.andThen(requireNames(rule, claims), requireLogin(rule, claims))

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
  Effect.flatMap(CurrentClaims, (claims) => requireNames({ roles: [role] }, claims))

/**
 * The current claims, if they have this permission.
 *
 * @example
 * ```ts
 * const listInvoices = Effect.as(requirePermission("invoices:read"), ["A-1", "A-2"])
 * ```
 */
export const requirePermission = (permission: string): Effect.Effect<Claims, AccessDenied, CurrentClaims> =>
  Effect.flatMap(CurrentClaims, (claims) => requireNames({ perms: [permission] }, claims))

/**
 * The current claims, if their `auth_time` is no older than this. Otherwise `TokenInvalid` with `stepUp`, which no
 * refresh mends.
 *
 * @example
 * ```ts
 * const changeEmail = Effect.map(requireRecentLogin("5 minutes"), ({ sub }) => `Changed for ${sub}`)
 * ```
 */
export const requireRecentLogin = (maxAge: DurationInput): Effect.Effect<Claims, TokenInvalid, CurrentClaims> => {
  const rule = checkedLoginRule({ maxAge })
  return Effect.flatMap(CurrentClaims, (claims) => requireLogin(rule, claims))
}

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
