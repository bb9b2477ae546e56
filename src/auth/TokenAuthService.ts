import type * as Effect from "effect/Effect"
import type * as Redacted from "effect/Redacted"
import type * as Scope from "effect/Scope"
import type { Call, Transport } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import type { AuthError, RequestError } from "../model/errors.js"
import type { SettingsMembers } from "../model/TransportSettings.js"
import type { SessionEvent } from "../observability/AuthAudit.js"
import type { Refusal } from "../observability/refusalLog.js"
import type { Operation } from "../support/immediate.js"
import type { LapseError } from "./decision.js"
import type { Exchange } from "./Exchange.js"

/** An app calls `authenticate` and `recheck`. The rest, `TransportSupport`, is for whoever writes a middleware. */
export interface TokenAuthService extends TransportSupport {
  /** Verifies a token, then checks revocation. It applies no policy, since it knows of no request. */
  readonly authenticate: (token: string | Redacted.Redacted<string>) => Effect.Effect<Claims, AuthError>
  /** Whether claims that were accepted earlier still hold. */
  readonly recheck: (claims: Claims, transport: Transport) => Effect.Effect<void, LapseError>
}

/** What a middleware asks of `TokenAuth`. One for another framework needs only `isPublic` and `admit`. */
export interface TransportSupport extends SettingsMembers {
  /** For a transport: whether a call needs no token. */
  readonly isPublic: (call: Call) => boolean
  /** For a transport: the whole decision on a call. It finds the token, authenticates it and applies the policies. */
  readonly admit: Operation<Call, Claims, RequestError>
  /** For a transport: what the handler of a call needs, with the claims that `admit` gave, if it was asked. */
  readonly exchange: (call: Call, claims: Claims | undefined) => Exchange
  /** For a transport: makes `POST` to a route that checks credentials of its own public, on every server, while the scope lasts. */
  readonly openRoute?: ((path: string) => Effect.Effect<void, never, Scope.Scope>) | undefined
  /** For a transport: records a refusal that was decided elsewhere, of a call or of a token that came by that transport. */
  readonly recordRefusal?:
    | ((source: Call | Transport, error: Refusal, claims?: Claims) => Effect.Effect<void>)
    | undefined
  /** For `Sessions`, where the audit sink was provided under `TokenAuth` alone. */
  readonly recordSession?: ((event: SessionEvent) => Effect.Effect<void>) | undefined
}
