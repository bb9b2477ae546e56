// Where `SessionClaims` holds. Its layer may stand under `Sessions` or its routes, or among a request's services. One
// that stands anywhere else is for the app's only `Sessions`.

import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import { getOrUndefined, Service } from "../compat/runtime.js"
import type { ClaimsInput } from "../issuing/payload.js"
import { DeclaredChecks, type Enforcer } from "../support/DeclaredChecks.js"

export interface SessionClaimsService {
  /**
   * The subject's claims at present, given those of the login. `None` refuses, and ends the session.
   * A failure, or no answer within 5 seconds, is an outage, and does not use the refresh token up.
   */
  readonly current: (atLogin: ClaimsInput, sessionId: string) => Effect.Effect<Option.Option<ClaimsInput>, unknown>
}

export const declaredSessionClaims = new DeclaredChecks<SessionClaimsService>()

/** `SessionClaims`, for the code below it. */
class SessionClaimsTag extends Service<SessionClaimsTag, SessionClaimsService>()("effect-token-auth/SessionClaims") {}

const seenIn = (context: Context.Context<never>): SessionClaimsService | undefined => {
  const found = getOrUndefined(context, SessionClaimsTag)
  if (found !== undefined) declaredSessionClaims.place(found)
  return found
}

/** For each place of a layer that makes or serves these sessions. */
export const takeSessionClaimsInPlace = (sessions: object): Effect.Effect<void, never, Scope.Scope> =>
  Effect.gen(function* () {
    yield* declaredSessionClaims.join(sessions)
    const found = seenIn(yield* Effect.context<never>())
    if (found !== undefined) yield* declaredSessionClaims.give(sessions, found)
  })

/** Whom a refresh must ask, in order. `undefined` if one may be another service's, whose users these are not. */
export const sessionClaimsFor = (
  { given, unplaced }: Enforcer<SessionClaimsService>,
  context: Context.Context<never>
): ReadonlyArray<SessionClaimsService> | undefined => {
  const found = seenIn(context)
  if ([...unplaced].some(({ enforcers }) => enforcers.size > 1)) return undefined
  const all = [...given, ...Array.from(unplaced, ({ check }) => check), ...(found ? [found] : [])]
  // One layer in two places is one check.
  return all.filter((one, index) => all.findIndex(({ current }) => current === one.current) === index)
}
