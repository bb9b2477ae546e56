// Files, variables, metrics, logs, and how the router reads a path.

import * as ConfigProvider from "effect/ConfigProvider"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { CurrentRedactedNames } from "effect/http/Headers"
import * as Logger from "effect/Logger"
import * as Metric from "effect/Metric"
import type { PlatformError } from "effect/PlatformError"
import type { Routing } from "../http/routing.js"

export { layer as nodeFileSystem } from "@effect/platform-node/NodeFileSystem"
export { FileSystem } from "effect/FileSystem"
export type { PlatformError }

/** Such as `NotFound`. */
export const reasonOf = ({ reason }: PlatformError): string => reason._tag

const lists = (parent: ConfigProvider.Node | undefined, key: string | undefined): boolean =>
  parent?._tag === "Record" && key !== undefined && parent.keys.has(key)

/**
 * From the `ConfigProvider`. An empty variable is `""`, and not unset: `TOKEN_AUDIENCE=""` must not switch the audience
 * check off. Effect's providers drop such a value, but go on listing its name.
 */
export const readVariable = (name: string): Effect.Effect<string | undefined, unknown> =>
  Effect.gen(function* () {
    const provider = yield* ConfigProvider.ConfigProvider
    const value = (yield* provider.load([name]))?.value
    if (value !== undefined) return value
    const words = name.split("_")
    const isListed =
      lists(yield* provider.load([]), name) ||
      (lists(yield* provider.load(words.slice(0, -1)), words.at(-1)) && (yield* provider.load(words)) === undefined)
    // The listing can't tell an empty TOKEN_KEY from the first words of TOKEN_KEY_PATH.
    const isDefault = provider === Context.get(Context.empty(), ConfigProvider.ConfigProvider)
    return isListed || (isDefault && process.env[name] === "") ? "" : undefined
  })

/** Runs on the environment as it is now, with these variables laid over it. */
export const withVariables = <A, E, R>(
  effect: Effect.Effect<A, E, R>,
  variables: Readonly<Record<string, string>>
): Effect.Effect<A, E, R> =>
  Effect.provideService(
    effect,
    ConfigProvider.ConfigProvider,
    ConfigProvider.fromEnvRecord({ ...process.env, ...variables }, { preserveEmptyStrings: true })
  )

/** Adds a value to one series, in the registry of the context. */
export type UpdateMetric = (value: number, context: Context.Context<never>) => void

export const counter = (name: string, description: string, labels: Readonly<Record<string, string>>): UpdateMetric => {
  const metric = Metric.counter(name, { description, incremental: true, attributes: labels })
  return (value, context) => metric.updateUnsafe(value, context)
}

export const histogram = (name: string, description: string, boundaries: ReadonlyArray<number>): UpdateMetric => {
  const metric = Metric.histogram(name, { description, boundaries: Metric.boundariesFromIterable(boundaries) })
  return (value, context) => metric.updateUnsafe(value, context)
}

/** Runs with `log` in place of the default logger. */
export const withLogger = <A, E, R>(
  effect: Effect.Effect<A, E, R>,
  log: (level: string, message: unknown) => void
): Effect.Effect<A, E, R> =>
  Effect.provide(effect, Logger.layer([Logger.make(({ logLevel, message }) => log(logLevel, message))]))

/** For a layer to add to its services, so that the servers built on it keep these headers out of spans and logs. */
export const redactingHeaders = (secret: ReadonlyArray<string>): Effect.Effect<Context.Context<never>> =>
  Effect.map(CurrentRedactedNames, (names) =>
    secret.length === 0 ? Context.empty() : Context.make(CurrentRedactedNames, [...names, ...secret])
  )

/** From `useSemicolonDelimiter`, `decodeStaticPath` and the default of `maxParamLength`. */
export const routing: Routing = { mayKeepSemicolons: true, mayKeepEscapes: true, longestParameter: 100 }
