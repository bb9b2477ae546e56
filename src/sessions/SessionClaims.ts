import type * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Option from "effect/Option"
import { Service } from "../effect/runtime.js"
import type { ClaimsInput } from "../issuing/payload.js"

export interface SessionClaimsService {
  /**
   * The subject's claims at present, given those of the login. `None` refuses, and ends the session.
   * A failure, or no answer within 5 seconds, is an outage, and does not use the refresh token up.
   */
  readonly current: (atLogin: ClaimsInput, sessionId: string) => Effect.Effect<Option.Option<ClaimsInput>, unknown>
}

/** Optional. When the app provides it, each refresh asks it. Otherwise a session keeps the claims of its login. */
export class SessionClaims extends Service<SessionClaims, SessionClaimsService>()("effect-token-auth/SessionClaims") {
  static readonly layer = (current: SessionClaimsService["current"]): Layer.Layer<SessionClaims> =>
    Layer.succeed(SessionClaims, { current })
}
