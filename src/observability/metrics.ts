import * as Effect from "effect/Effect"
import * as Metric from "effect/Metric"
import * as MetricBoundaries from "effect/MetricBoundaries"
import * as MetricKey from "effect/MetricKey"
import * as MetricLabel from "effect/MetricLabel"
import { type Transport, transports } from "../model/Call.js"

// Each series is tagged here, once. That keeps the labels a fixed set, and keeps their hashing off the request's path.

const outcomes = ["accepted", "missing", "invalid", "expired", "revoked", "denied", "unavailable"] as const

export type Outcome = (typeof outcomes)[number]

const noTags: [] = []

const counter = (name: string, description: string, labels: Record<string, string> = {}): (() => void) => {
  const tags = Object.entries(labels).map(([key, value]) => MetricLabel.make(key, value))
  const metric = Metric.fromMetricKey(
    MetricKey.taggedWithLabels(MetricKey.counter(name, { description, incremental: true }), tags)
  )
  return () => metric.unsafeUpdate(1, noTags)
}

const byLabel = <Label extends string, A>(labels: ReadonlyArray<Label>, make: (label: Label) => A): Record<Label, A> =>
  Object.fromEntries(labels.map((label) => [label, make(label)])) as Record<Label, A>

const decisions = byLabel(outcomes, (outcome) =>
  byLabel(transports, (transport) =>
    counter("token_auth_decisions_total", "Decisions on tokens", { outcome, transport })
  )
)

export const countDecision = (outcome: Outcome, transport: Transport): void => decisions[outcome][transport]()

const cacheLookups = byLabel(["tokens", "revocations"], (cache) =>
  byLabel(["hit", "miss"], (result) => counter("token_auth_cache_lookups_total", "Cache lookups", { cache, result }))
)

export const countCacheLookup = (cache: "tokens" | "revocations", result: "hit" | "miss"): void =>
  cacheLookups[cache][result]()

const reloads = byLabel(["keys", "policies"], (what) =>
  byLabel(["changed", "failed"], (result) =>
    counter("token_auth_reloads_total", "Reloads of keys and policies", { what, result })
  )
)

export const countReload = (what: "keys" | "policies", result: "changed" | "failed"): Effect.Effect<void> =>
  Effect.sync(reloads[what][result])

export const countUncheckedToken = counter(
  "token_auth_revocation_skipped_total",
  'Tokens let in unchecked under on_error = "allow"'
)

export const countDroppedAuditEvent = counter(
  "token_auth_audit_dropped_total",
  "Audit events that the sink did not take"
)

const boundaries = MetricBoundaries.exponential({ start: 0.000004, factor: 4, count: 12 })

/** Calling the result starts the timer, and gives the function that stops it. */
const timer = (name: string, description: string): (() => () => void) => {
  const metric = Metric.histogram(name, boundaries, description)
  return () => {
    const start = performance.now()
    return () => metric.unsafeUpdate((performance.now() - start) / 1000, noTags)
  }
}

export const timeVerification = timer("token_auth_verification_seconds", "Time to verify a token")

export const timeRevocationCheck = timer("token_auth_revocation_check_seconds", "Time to check for revocation")
