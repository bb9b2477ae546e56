// Where `RequiredClaims` holds. Its layer may stand under a service, over a middleware, over routes, or among a
// request's services. One that stands anywhere else holds for every service of its app.

import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { getOrUndefined, Service, updateContext } from "../compat/runtime.js"
import type { Claims } from "../model/Claims.js"
import { DeclaredChecks, type Enforcer } from "../support/DeclaredChecks.js"
import { fitsAll, type RequiredClaimsService, type Verdict } from "./requiredClaims.js"

export type ClaimsEnforcer = Enforcer<RequiredClaimsService>

export const declaredClaims = new DeclaredChecks<RequiredClaimsService>()

/** `RequiredClaims`, for the code below it. */
class RequiredClaimsTag extends Service<RequiredClaimsTag, RequiredClaimsService>()(
  "effect-token-auth/RequiredClaims"
) {}

/** What the middleware and the route of a request were built with. */
class CarriedClaims extends Service<CarriedClaims, ReadonlyArray<RequiredClaimsService>>()(
  "effect-token-auth/CarriedClaims"
) {}

/** What is known of one place of `RequiredClaims.layer`. */
interface Declaration {
  /** A middleware further out is blind to it, so that another one's seeing it does not settle where it holds. */
  readonly isOverMiddleware: boolean
  /** The `iss` of each `TokenIssuer` that has it. Given to an issuer alone, it is about that issuer's tokens. */
  readonly issuers: Set<string | undefined>
  hasWarned: boolean
}

const declarations = new WeakMap<RequiredClaimsService, Declaration>()

export const declareClaims = (
  required: RequiredClaimsService,
  auth: object | undefined,
  middlewares: ReadonlyArray<object>
): Effect.Effect<void, never, Scope.Scope> => {
  declarations.set(required, { isOverMiddleware: middlewares.length > 0, issuers: new Set(), hasWarned: false })
  return declaredClaims.declare(required, [auth, ...middlewares])
}

/** For a layer that sees the check, and enforces it. */
export const placeClaims = (required: RequiredClaimsService): void => {
  if (!declarations.get(required)?.isOverMiddleware) declaredClaims.place(required)
}

/** The one in this place, for a layer of this verifier or `TokenAuth` to enforce. */
export const claimsInPlace = (service: object): Effect.Effect<RequiredClaimsService | undefined, never, Scope.Scope> =>
  Effect.gen(function* () {
    yield* declaredClaims.join(service)
    const required = getOrUndefined(yield* Effect.context<never>(), RequiredClaimsTag)
    if (required !== undefined) placeClaims(required)
    return required
  })

/** For each place of a verifier's or a `TokenAuth`'s layer. */
export const takeClaimsInPlace = (service: object): Effect.Effect<void, never, Scope.Scope> =>
  Effect.flatMap(claimsInPlace(service), (required) =>
    required ? declaredClaims.give(service, required) : Effect.void
  )

/** The one in this context, for an issuer that writes this `iss`. */
export const claimsToIssue = (
  context: Context.Context<never>,
  iss: string | undefined
): RequiredClaimsService | undefined => {
  const required = getOrUndefined(context, RequiredClaimsTag)
  if (required !== undefined) declarations.get(required)?.issuers.add(iss)
  return required
}

const carry = <R>(context: Context.Context<R>, required: RequiredClaimsService | undefined): Context.Context<R> =>
  required === undefined
    ? context
    : Context.add(context, CarriedClaims, [...(getOrUndefined(context, CarriedClaims) ?? []), required])

/** Runs with one more check for the decisions inside. */
export const carrying = <A, E, R>(
  required: RequiredClaimsService | undefined,
  effect: Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> =>
  required === undefined ? effect : updateContext(effect, (context: Context.Context<R>) => carry(context, required))

const none: ReadonlyArray<never> = []

/** The checks that come with a request. */
export const requiredIn = (context: Context.Context<never>): ReadonlyArray<RequiredClaimsService> => {
  const [found, carried = none] = [getOrUndefined(context, RequiredClaimsTag), getOrUndefined(context, CarriedClaims)]
  if (found === undefined) return carried
  declaredClaims.place(found)
  return [found, ...carried]
}

const unplacedWarning = Effect.logWarning(
  "effect-token-auth: a token was refused by a RequiredClaims layer that stands where no TokenAuth sees it, and so holds for the whole app. Give its schema as the option requiredClaims instead"
)

const inDoubt = (required: RequiredClaimsService): RequiredClaimsService => ({
  check: (claims) => {
    const declaration = declarations.get(required) as Declaration
    if (declaration.issuers.size > 0 && !declaration.issuers.has(claims.iss)) return Effect.void
    return Effect.tapError(required.check(claims), () => {
      const isNews = !declaration.hasWarned
      declaration.hasWarned = true
      return isNews ? unplacedWarning : Effect.void
    })
  }
})

/** Every check that holds for this service and this request, or `undefined` if all have said yes at once. */
export const fitsDeclared = (
  { given, unplaced }: ClaimsEnforcer,
  context: Context.Context<never>,
  claims: Claims
): Verdict | undefined => {
  const ofRequest = requiredIn(context)
  return ofRequest.length === 0 && unplaced.size === 0
    ? fitsAll(given, claims)
    : fitsAll([...given, ...ofRequest, ...Array.from(unplaced, ({ check }) => inDoubt(check))], claims)
}
