// Files, variables, metrics, logs, and how the router reads a path.

import type { PlatformError } from "@effect/platform/Error"
import { currentRedactedNames } from "@effect/platform/Headers"
import * as Config from "effect/Config"
import * as ConfigProvider from "effect/ConfigProvider"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Logger from "effect/Logger"
import * as Metric from "effect/Metric"
import * as MetricBoundaries from "effect/MetricBoundaries"
import * as MetricKey from "effect/MetricKey"
import * as MetricLabel from "effect/MetricLabel"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import type { Routing } from "../http/routing.js"

export { FileSystem } from "@effect/platform/FileSystem"
export { layer as nodeFileSystem } from "@effect/platform-node/NodeFileSystem"
export type { PlatformError }

/** Such as `NotFound`. */
export const reasonOf = (error: PlatformError): string => (error._tag === "SystemError" ? error.reason : "BadArgument")

/** From the `ConfigProvider`. An empty variable is `""`, and not unset. */
export const readVariable = (name: string): Effect.Effect<string | undefined, unknown> =>
  Effect.map(Config.option(Config.string(name)), Option.getOrUndefined)

/** Runs on the environment as it is now, with these variables laid over it. */
export const withVariables = <A, E, R>(
  effect: Effect.Effect<A, E, R>,
  variables: Readonly<Record<string, string>>
): Effect.Effect<A, E, R> =>
  Effect.withConfigProvider(
    effect,
    ConfigProvider.orElse(ConfigProvider.fromMap(new Map(Object.entries(variables))), ConfigProvider.fromEnv)
  )

/** Adds a value to one series. There is one registry, whatever the context. */
export type UpdateMetric = (value: number, context: Context.Context<never>) => void

const noTags: [] = []

export const counter = (name: string, description: string, labels: Readonly<Record<string, string>>): UpdateMetric => {
  const tags = Object.entries(labels).map(([key, value]) => MetricLabel.make(key, value))
  const metric = Metric.fromMetricKey(
    MetricKey.taggedWithLabels(MetricKey.counter(name, { description, incremental: true }), tags)
  )
  return (value) => metric.unsafeUpdate(value, noTags)
}

export const histogram = (name: string, description: string, boundaries: ReadonlyArray<number>): UpdateMetric => {
  const metric = Metric.histogram(name, MetricBoundaries.fromIterable(boundaries), description)
  return (value) => metric.unsafeUpdate(value, noTags)
}

/** Runs with `log` in place of the default logger. The levels have Effect 4's names. */
export const withLogger = <A, E, R>(
  effect: Effect.Effect<A, E, R>,
  log: (level: string, message: unknown) => void
): Effect.Effect<A, E, R> =>
  Effect.provide(
    effect,
    Logger.replace(
      Logger.defaultLogger,
      Logger.make(({ logLevel, message }) => log(logLevel._tag === "Warning" ? "Warn" : logLevel._tag, message))
    )
  )

/** For a layer to add to its services, so that the servers built on it keep these headers out of spans and logs. */
export const redactingHeaders = (
  secret: ReadonlyArray<string>
): Effect.Effect<Context.Context<never>, never, Scope.Scope> =>
  Effect.as(
    secret.length === 0
      ? Effect.void
      : Effect.locallyScopedWith(currentRedactedNames, (names) => [...names, ...secret]),
    Context.empty()
  )

/** This router has no such settings, and answers 404 to a parameter that is too long. */
export const routing: Routing = {
  mayKeepSemicolons: false,
  mayKeepEscapes: false,
  longestParameter: Number.POSITIVE_INFINITY
}
