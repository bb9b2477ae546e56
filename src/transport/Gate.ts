import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { watchForIdleAuths } from "../auth/idleAuths.js"
import { TokenAuth } from "../auth/TokenAuth.js"
import type { TokenAuthService } from "../auth/TokenAuthService.js"
import type { Key } from "../compat/runtime.js"
import { claimsInPlace, declaredClaims } from "../verification/declaredClaims.js"
import type { RequiredClaimsService } from "../verification/requiredClaims.js"
import { enterPlace, type MiddlewareKind, type Place } from "./rivals.js"

/** What a middleware's layer found in its place. */
export interface Gate {
  readonly auth: TokenAuthService
  readonly required: RequiredClaimsService | undefined
  readonly place: Place
  readonly onRequest: () => void
  /** The router that was being built, if any. */
  readonly router?: object | undefined
}

export const makeGate = (transport: MiddlewareKind): Effect.Effect<Gate, never, TokenAuth | Scope.Scope> =>
  Effect.flatMap(TokenAuth, (auth) =>
    Effect.all({
      auth: Effect.succeed(auth),
      required: claimsInPlace(auth),
      place: enterPlace(transport, auth),
      onRequest: watchForIdleAuths(auth)
    })
  )

/** The services of a middleware's layer, from which a `RequiredClaims` further in can tell whose `TokenAuth` guards it. */
export const middlewareContext = <Id, Shape extends object>(
  { auth, place }: Gate,
  tag: Key<Id, Shape>,
  middleware: NoInfer<Shape>
): Context.Context<Id> => Context.add(Context.make(tag, declaredClaims.standIn(middleware, auth)), place.mark, place)
