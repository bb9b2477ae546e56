import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import * as Queue from "effect/Queue"
import type * as Scope from "effect/Scope"
import * as Tracer from "effect/Tracer"
import { catchDefect, dateTimeAt, getOrUndefined, offerUnsafe } from "../compat/runtime.js"
import type { Transport } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import type { RequestError } from "../model/errors.js"
import { exitWithin, realSleep } from "../support/background.js"
import type { FiberState } from "../support/immediate.js"
import { AuthAudit, type AuthAuditService, type Decision, type SessionEvent } from "./AuthAudit.js"
import { countDecision, countDroppedAuditEvent, revocationCheckTime, type Timer, verificationTime } from "./metrics.js"
import { causeOf } from "./refusalLog.js"

// Read once: on Node the global is a getter, and workerd has no `node:perf_hooks` to import it from.
const { performance } = globalThis

const maxWaitingEvents = 10_000
const sinkMillis = 5000
const closingMillis = 1000

export interface Recorder {
  readonly decision: (transport: Transport, fiber: FiberState) => DecisionRecord
  readonly session: (event: SessionEvent) => Effect.Effect<void>
}

/** Gives one event to its sink. */
type Delivery = () => Effect.Effect<void, unknown>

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
const makeAuditQueue: Effect.Effect<(delivery: Delivery) => void, never, Scope.Scope> = Effect.gen(function* () {
  const queue = yield* Queue.dropping<Delivery>(maxWaitingEvents)
  const context = yield* Effect.context<never>()
  let undelivered = 0
  let failing = false

  const deliver = (delivery: Delivery): Effect.Effect<void> =>
    exitWithin(sinkMillis, Effect.suspend(delivery)).pipe(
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

  return (delivery) => {
    if (offerUnsafe(queue, delivery)) undelivered++
    else countDroppedAuditEvent(context)
  }
})

type Audit = (decision: Decision, transport: Transport, now: () => number, context: Context.Context<never>) => void

/** One decision, on its way to the metrics, the current span and the audit sink. */
export class DecisionRecord implements FiberState {
  private verified: Claims | undefined
  private timer: Timer | undefined
  private timedFrom = 0

  constructor(
    private readonly audit: Audit,
    private readonly transport: Transport,
    readonly now: () => number,
    readonly context: Context.Context<never>
  ) {}

  /** Each of these two stops the timer before it, and starts its own. */
  verifying(): void {
    this.time(verificationTime)
  }

  checkingRevocation(claims: Claims): void {
    this.verified = claims
    this.time(revocationCheckTime)
  }

  stopTimer(): void {
    if (this.timer !== undefined) this.time(undefined)
  }

  accepted(claims: Claims): void {
    this.record(claims, undefined)
  }

  /** Without `claims`, it is of those that were verified on the way, if any were. */
  refused(error: RequestError, claims = this.verified): void {
    this.record(claims, error)
  }

  private time(next: Timer | undefined): void {
    const moment = performance.now()
    this.timer?.((moment - this.timedFrom) / 1000, this.context)
    this.timer = next
    this.timedFrom = moment
  }

  private record(claims: Claims | undefined, error: RequestError | undefined): void {
    this.stopTimer()
    const { transport, context } = this
    const decision = decisionOf(claims, error)
    countDecision(decision.outcome, transport, context)
    const span = getOrUndefined(context, Tracer.ParentSpan)
    if (span?._tag === "Span") {
      span.attribute("auth.outcome", decision.outcome)
      if (claims !== undefined) span.attribute("auth.subject", claims.sub)
    }
    this.audit(decision, transport, this.now, context)
  }
}

export const makeRecorder: Effect.Effect<Recorder, never, Scope.Scope> = Effect.gen(function* () {
  const layerSink = Option.getOrUndefined(yield* Effect.serviceOption(AuthAudit))
  const enqueue = yield* makeAuditQueue

  // The sink may have been provided beside `TokenAuthLive` instead of under it.
  const sinkIn = (context: Context.Context<never>): AuthAuditService | undefined =>
    getOrUndefined(context, AuthAudit) ?? layerSink

  const audit: Audit = (decision, transport, now, context) => {
    const sink = sinkIn(context)
    if (sink === undefined) return
    const event = { ...decision, transport, time: dateTimeAt(now()) }
    enqueue(() => sink.record(event))
  }

  return {
    decision: (transport, { now, context }) => new DecisionRecord(audit, transport, now, context),
    session: (event) =>
      Effect.map(Effect.context<never>(), (context) => {
        const sink = sinkIn(context)
        if (sink?.recordSession !== undefined) enqueue(() => sink.recordSession?.(event) ?? Effect.void)
      })
  }
})
