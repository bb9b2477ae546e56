import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Queue from "effect/Queue"
import type * as Scope from "effect/Scope"
import * as Tracer from "effect/Tracer"
import { catchDefect, dateTimeAt, offerUnsafe, withNow } from "../effect/runtime.js"
import type { Transport } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import type { RequestError } from "../model/errors.js"
import { exitWithin, realSleep } from "../support/background.js"
import { AuthAudit, type AuthAuditService, type AuthEvent, type Decision } from "./AuthAudit.js"
import { countDecision, countDroppedAuditEvent, timeRevocationCheck, timeVerification } from "./metrics.js"
import { causeOf } from "./refusalLog.js"

const maxWaitingEvents = 10_000
const sinkMillis = 5000
const closingMillis = 1000

/** One decision, on its way to the metrics, the current span and the audit sink. */
export interface Report {
  /** Epoch milliseconds. */
  readonly now: () => number
  /** That of the fiber which decides. */
  readonly context: Context.Context<never>
  /** Each of these two stops the timer before it, and starts its own. */
  readonly verifying: () => void
  readonly checkingRevocation: (claims: Claims) => void
  readonly stopTimer: () => void
  readonly accepted: (claims: Claims) => void
  /** Without `claims`, it is of those that were verified on the way, if any were. */
  readonly refused: (error: RequestError, claims?: Claims) => void
}

export type Recorder = <A, E>(
  transport: Transport,
  decide: (report: Report) => Effect.Effect<A, E>
) => Effect.Effect<A, E>

const decisionOf = (claims: Claims | undefined, error: RequestError | undefined): Decision => {
  const { sub = "", tokenId = "" } = claims ?? {}
  switch (error?._tag) {
    case undefined:
      return { outcome: "accepted", sub, tokenId }
    case "TokenMissing":
      return { outcome: "missing" }
    case "TokenInvalid":
      return { outcome: "invalid", reason: error.reason, detail: causeOf(error) }
    case "TokenExpired":
      return { outcome: "expired", expiredAt: error.expiredAt }
    case "TokenRevoked":
      return { outcome: "revoked", sub, tokenId, reason: error.reason }
    case "AccessDenied":
      return { outcome: "denied", sub, tokenId, detail: causeOf(error) }
    case "RevocationUnavailable":
      return { outcome: "unavailable", cause: "revocation" }
    case "KeysUnavailable":
      return { outcome: "unavailable", cause: "keys" }
  }
}

/** Hands events to their sinks from a fiber of its own, so that no sink can change or delay a decision. */
const makeAuditQueue: Effect.Effect<(sink: AuthAuditService, event: AuthEvent) => void, never, Scope.Scope> =
  Effect.gen(function* () {
    const queue = yield* Queue.dropping<readonly [AuthAuditService, AuthEvent]>(maxWaitingEvents)
    const context = yield* Effect.context<never>()
    let undelivered = 0
    let failing = false

    const deliver = ([sink, event]: readonly [AuthAuditService, AuthEvent]): Effect.Effect<void> =>
      exitWithin(
        sinkMillis,
        Effect.suspend(() => sink.record(event))
      ).pipe(
        Effect.flatMap((exit) => {
          const wasFailing = failing
          failing = exit?._tag !== "Success"
          undelivered--
          if (failing) countDroppedAuditEvent(context)
          return failing && !wasFailing
            ? Effect.logWarning("effect-token-auth: the audit sink is failing, and events are being lost")
            : Effect.void
        }),
        // The logger is the app's too, and may throw.
        catchDefect(() => Effect.void)
      )

    yield* Queue.take(queue).pipe(Effect.flatMap(deliver), Effect.forever, Effect.interruptible, Effect.forkScoped)
    yield* Effect.addFinalizer(() =>
      Effect.gen(function* () {
        for (let waited = 0; undelivered > 0 && waited < closingMillis; waited += 10) yield* realSleep(10)
      })
    )

    return (sink, event) => {
      if (offerUnsafe(queue, [sink, event])) undelivered++
      else countDroppedAuditEvent(context)
    }
  })

export const makeRecorder: Effect.Effect<Recorder, never, Scope.Scope> = Effect.gen(function* () {
  const layerSink = Option.getOrUndefined(yield* Effect.serviceOption(AuthAudit))
  const enqueue = yield* makeAuditQueue

  const makeReport = (transport: Transport, now: () => number, context: Context.Context<never>): Report => {
    let verified: Claims | undefined
    let stop: (() => void) | undefined

    const stopTimer = (): void => {
      stop?.()
      stop = undefined
    }

    const record = (claims: Claims | undefined, error?: RequestError): void => {
      stopTimer()
      const decision = decisionOf(claims, error)
      countDecision(decision.outcome, transport, context)
      const span = Context.getOrElse(context, Tracer.ParentSpan, () => undefined)
      if (span?._tag === "Span") {
        span.attribute("auth.outcome", decision.outcome)
        if (claims !== undefined) span.attribute("auth.subject", claims.sub)
      }
      // The sink may have been provided beside `TokenAuthLive` instead of under it.
      const sink = Context.getOrElse(context, AuthAudit, () => layerSink)
      if (sink !== undefined) enqueue(sink, { ...decision, transport, time: dateTimeAt(now()) })
    }

    return {
      now,
      context,
      stopTimer,
      verifying: () => {
        stop = timeVerification(context)
      },
      checkingRevocation: (claims) => {
        stopTimer()
        verified = claims
        stop = timeRevocationCheck(context)
      },
      accepted: record,
      refused: (error, claims = verified) => record(claims, error)
    }
  }

  return (transport, decide) => withNow((now, context) => decide(makeReport(transport, now, context)))
})
