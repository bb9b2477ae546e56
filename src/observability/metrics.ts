import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { counter, histogram, type UpdateMetric } from "../compat/platform.js"
import { type Transport, transports } from "../model/Call.js"

// Each series is tagged here, once. That keeps the labels a fixed set, and keeps their hashing off the request's path.

const outcomes = ["accepted", "missing", "invalid", "expired", "revoked", "denied", "unavailable"] as const

export type Outcome = (typeof outcomes)[number]

type Count = (context: Context.Context<never>) => void

const once = (name: string, description: string, labels: Record<string, string> = {}): Count => {
  const update = counter(name, description, labels)
  return (context) => update(1, context)
}

const asEffect = (count: Count): Effect.Effect<void> => Effect.map(Effect.context<never>(), count)

const byLabel = <Label extends string, A>(labels: ReadonlyArray<Label>, make: (label: Label) => A): Record<Label, A> =>
  Object.fromEntries(labels.map((label) => [label, make(label)])) as Record<Label, A>

const decisions = byLabel(outcomes, (outcome) =>
  byLabel(transports, (transport) => once("token_auth_decisions_total", "Decisions on tokens", { outcome, transport }))
)

export const countDecision = (outcome: Outcome, transport: Transport, context: Context.Context<never>): void =>
  decisions[outcome][transport](context)

const cacheLookups = byLabel(["tokens", "revocations"], (cache) =>
  byLabel(["hit", "miss"], (result) => once("token_auth_cache_lookups_total", "Cache lookups", { cache, result }))
)

export const countCacheLookup = (
  cache: "tokens" | "revocations",
  result: "hit" | "miss",
  context: Context.Context<never>
): void => cacheLookups[cache][result](context)

const reloads = byLabel(["keys", "policies"], (what) =>
  byLabel(["changed", "failed"], (result) =>
    once("token_auth_reloads_total", "Reloads of keys and policies", { what, result })
  )
)

export const countReload = (what: "keys" | "policies", result: "changed" | "failed"): Effect.Effect<void> =>
  asEffect(reloads[what][result])

export const countUncheckedToken = asEffect(
  once("token_auth_revocation_skipped_total", 'Tokens let in unchecked under on_error = "allow"')
)

export const countDroppedAuditEvent = once("token_auth_audit_dropped_total", "Audit events that the sink did not take")

export const countSessionStart = asEffect(once("token_auth_sessions_started_total", "Sessions that were started"))

const refreshes = byLabel(["rotated", "repeated", "refused", "unavailable"], (result) =>
  once("token_auth_session_refreshes_total", "Refreshes of sessions", { result })
)

export const countRefresh = (result: keyof typeof refreshes): Effect.Effect<void> => asEffect(refreshes[result])

const sessionEnds = byLabel(["logout", "reuse", "revoked", "refused", "limit", "replaced", "not_before"], (cause) =>
  once("token_auth_sessions_ended_total", "Sessions that were ended before their time", { cause })
)

export type EndCause = keyof typeof sessionEnds

export const countSessionEnd = (cause: EndCause): Effect.Effect<void> => asEffect(sessionEnds[cause])

const boundaries = Array.from({ length: 11 }, (_, step) => 0.000004 * 4 ** step)

/** Takes seconds. */
export type Timer = UpdateMetric

export const verificationTime: Timer = histogram(
  "token_auth_verification_seconds",
  "Time to verify a token",
  boundaries
)

export const revocationCheckTime: Timer = histogram(
  "token_auth_revocation_check_seconds",
  "Time to check for revocation",
  boundaries
)
