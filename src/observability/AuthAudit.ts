import type * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Service } from "../compat/runtime.js"
import type { InvalidReason } from "../formats/tokens/TokenProblem.js"
import type { Transport } from "../model/Call.js"
import { quoted } from "../util/text.js"
import type { EndCause } from "./metrics.js"

interface Identity {
  readonly sub: string
  readonly tokenId: string
}

/**
 * What was decided. A subject is given only where a signature vouches for it.
 * `detail` is the exact cause, and never quotes a token or a claim's value.
 */
export type Decision =
  | ({ readonly outcome: "accepted" } & Identity)
  | { readonly outcome: "missing" }
  | { readonly outcome: "invalid"; readonly reason: InvalidReason; readonly detail?: string }
  | { readonly outcome: "expired"; readonly expiredAt: DateTime.Utc }
  | ({ readonly outcome: "revoked"; readonly reason: string | undefined } & Identity)
  | ({ readonly outcome: "denied"; readonly detail?: string } & Identity)
  | { readonly outcome: "unavailable"; readonly cause: "revocation" | "keys" }

/** One decision. It holds no token, header or URL. */
export type AuthEvent = Decision & { readonly transport: Transport; readonly time: DateTime.Utc }

/** A session has begun, or has been ended before its time. `cause` may get further values. */
export type SessionEvent = (
  | { readonly type: "started" }
  | { readonly type: "ended"; readonly cause: EndCause | (string & {}) }
) & { readonly sub: string; readonly sessionId: string; readonly time: DateTime.Utc }

export interface AuthAuditService {
  /** Runs apart from the request, one event at a time, and is given up after 5 seconds. */
  readonly record: (event: AuthEvent) => Effect.Effect<void, unknown>
  /** The same for the starts and ends of sessions. */
  readonly recordSession?: ((event: SessionEvent) => Effect.Effect<void, unknown>) | undefined
}

/**
 * Optional. When the app provides it, it receives one event for each decision, and for each start and end of a session.
 *
 * @example
 * ```ts
 * const Audit = AuthAudit.layer((event) => Effect.log("Decided", event.outcome))
 *
 * const Auth = TokenAuthLive.pipe(Layer.provide(Audit))
 * ```
 */
export class AuthAudit extends Service<AuthAudit, AuthAuditService>()("effect-token-auth/AuthAudit") {
  /** Sends each decision to a function, and the events of sessions to a second. */
  static readonly layer = (
    record: AuthAuditService["record"],
    recordSession?: AuthAuditService["recordSession"]
  ): Layer.Layer<AuthAudit> => Layer.succeed(AuthAudit, { record, recordSession })

  /** Logs each event as one line of JSON, at level Info. */
  static readonly layerLog: Layer.Layer<AuthAudit> = AuthAudit.layer(
    (event) => Effect.logInfo(`auth ${quoted(event)}`),
    (event) => Effect.logInfo(`session ${quoted(event)}`)
  )
}
