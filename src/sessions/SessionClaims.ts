import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import { isInCall } from "../auth/Exchange.js"
import { layerInEachPlace } from "../compat/layers.js"
import { getOrUndefined, Service } from "../compat/runtime.js"
import { declaredSessionClaims, type SessionClaimsService } from "./declaredClaims.js"
import { Sessions } from "./Sessions.js"

/**
 * The option `claims` of `Sessions`, as a service. Prefer the option, which says whom it is for. It is placed as
 * `RequiredClaims` is, and several are asked from the inside out. One that no `Sessions` has seen is asked by the app's
 * only one; with several, refreshes get 503.
 *
 * @example
 * ```ts
 * // None, as for a user who is suspended, ends the session.
 * declare const findRoles: (sub: string) => Effect.Effect<Option.Option<Array<string>>, Error>
 *
 * const PresentRoles = SessionClaims.layer((atLogin) =>
 *   Effect.map(findRoles(atLogin.sub), Option.map((roles) => ({ ...atLogin, roles })))
 * )
 *
 * const WithPresentRoles = SessionsLive.pipe(Layer.provide(PresentRoles))
 * ```
 */
export class SessionClaims extends Service<SessionClaims, SessionClaimsService>()("effect-token-auth/SessionClaims") {
  static readonly layer = (current: SessionClaimsService["current"]): Layer.Layer<SessionClaims> =>
    layerInEachPlace(
      Effect.gen(function* () {
        const [service, over] = [{ current }, getOrUndefined(yield* Effect.context<never>(), Sessions)]
        // One that a handler builds is for that one request.
        if (!(yield* isInCall)) yield* declaredSessionClaims.declare(service, [over])
        return Context.make(SessionClaims, service)
      })
    )
}
