import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import { TokenAuth } from "../auth/TokenAuth.js"
import type { TokenAuthService } from "../auth/TokenAuthService.js"
import { HttpServerRequest } from "../compat/request.js"
import { dateTimeAt, getOrUndefined, withNow } from "../compat/runtime.js"
import type { Claims } from "../model/Claims.js"
import type { TokenRevoked } from "../model/errors.js"
import { AuthAudit, type SessionEvent } from "../observability/AuthAudit.js"
import { countSessionEnd, countSessionStart, type EndCause } from "../observability/metrics.js"
import { makeRecorder } from "../observability/recorder.js"

/** Tells the metrics and the audit sink what becomes of sessions. */
export interface SessionAudit {
  readonly started: (sub: string, sessionId: string) => Effect.Effect<void>
  readonly ended: (sub: string, sessionId: string, cause: EndCause) => Effect.Effect<void>
  readonly reused: (claims: Claims, error: TokenRevoked) => Effect.Effect<void>
}

export const makeSessionAudit: Effect.Effect<SessionAudit, never, Scope.Scope> = Effect.gen(function* () {
  const [built, own] = [yield* Effect.context<never>(), yield* makeRecorder]

  /** The sink may have been provided under this layer, beside it, or under `TokenAuth` alone. */
  const authFor = (context: Context.Context<never>): TokenAuthService | undefined =>
    Option.isSome(Context.getOption(built, AuthAudit))
      ? undefined
      : (getOrUndefined(context, TokenAuth) ?? getOrUndefined(built, TokenAuth))

  const tell = (eventAt: (time: SessionEvent["time"]) => SessionEvent): Effect.Effect<void> =>
    withNow((now, context) => (authFor(context)?.recordSession ?? own.session)(eventAt(dateTimeAt(now()))))

  return {
    started: (sub, sessionId) =>
      Effect.andThen(
        countSessionStart,
        tell((time) => ({ type: "started", sub, sessionId, time }))
      ),
    ended: (sub, sessionId, cause) =>
      Effect.andThen(
        countSessionEnd(cause),
        tell((time) => ({ type: "ended", cause, sub, sessionId, time }))
      ),
    reused: (claims, error) =>
      withNow((now, context) => {
        const transport = Option.isSome(Context.getOption(context, HttpServerRequest)) ? "http" : "direct"
        return (
          authFor(context)?.recordRefusal?.(transport, error, claims) ??
          Effect.succeed(own.decision(transport, { now, context }).refused(error, claims))
        )
      })
  }
})
