import type * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { Service } from "../compat/runtime.js"
import type { InvalidReason } from "../formats/tokens/TokenProblem.js"
import type { Transport } from "../model/Call.js"
import { quoted } from "../util/text.js"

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

export interface AuthAuditService {
  /** Runs apart from the request, one event at a time, and is given up after 5 seconds. */
  readonly record: (event: AuthEvent) => Effect.Effect<void, unknown>
}

/**
 * Optional. When the app provides it, it receives one event for each decision.
 *
 * @example
 * ```ts
 * const Audit = AuthAudit.layer((event) => Effect.log("Decided", event.outcome))
 *
 * const Auth = TokenAuthLive.pipe(Layer.provide(Audit))
 * ```
 */
export class AuthAudit extends Service<AuthAudit, AuthAuditService>()("effect-token-auth/AuthAudit") {
  /** Sends each event to a function. */
  static readonly layer = (record: AuthAuditService["record"]): Layer.Layer<AuthAudit> =>
    Layer.succeed(AuthAudit, { record })

  /** Logs each event as one line of JSON, at level Info. */
  static readonly layerLog: Layer.Layer<AuthAudit> = AuthAudit.layer((event) => Effect.logInfo(`auth ${quoted(event)}`))
}
