// What the tests use of Effect.

import * as ConfigProvider from "effect/ConfigProvider"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { TracerHeaderFilter } from "effect/http/HttpMiddleware"
import * as Layer from "effect/Layer"
import * as Logger from "effect/Logger"
import * as Metric from "effect/Metric"
import * as References from "effect/References"
import * as Schema4 from "effect/Schema"
import * as SchemaGetter from "effect/SchemaGetter"
import * as Tracer from "effect/Tracer"
import * as TestClock from "effect/testing/TestClock"

export * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
export * as NodeRuntime from "@effect/platform-node/NodeRuntime"
export * as Cause from "effect/Cause"
export * as Clock from "effect/Clock"
export * as Console from "effect/Console"
export * as DateTime from "effect/DateTime"
export * as Deferred from "effect/Deferred"
export * as Equal from "effect/Equal"
export * as Fiber from "effect/Fiber"
export * as FileSystem from "effect/FileSystem"
export * as Hash from "effect/Hash"
export * as Option from "effect/Option"
export * as Redacted from "effect/Redacted"
export * as Schema from "effect/Schema"
export * as Stream from "effect/Stream"
export { Context, Effect, Layer, TestClock }

export const testClock = TestClock.layer()

/** As an app's own provider would be, it drops empty values. */
export const withEnv = (variables) =>
  Effect.provideService(ConfigProvider.ConfigProvider, ConfigProvider.fromEnvRecord(variables))

export const envLayer = (variables) => ConfigProvider.layer(ConfigProvider.fromEnvRecord(variables))

/** Sends every line to `log`, as `{ level, message, cause, formatted }`, in place of the default logger. */
export const loggingTo = (log) =>
  Layer.merge(
    Layer.succeed(References.MinimumLogLevel, "All"),
    Logger.layer([
      Logger.make((line) =>
        log({
          level: line.logLevel.toUpperCase(),
          message: line.message,
          cause: line.cause.reasons.length === 0 ? undefined : line.cause,
          formatted: () => Logger.formatSimple.log(line)
        })
      )
    ])
  )

/** Calls `keep` with each span that is made, with every header in it that is not redacted. */
export const tracingTo = (keep) =>
  Layer.merge(
    Layer.succeed(Tracer.Tracer, Tracer.make({ span: (options) => keep(new Tracer.NativeSpan(options)) })),
    Layer.succeed(TracerHeaderFilter, () => true)
  )

export const metricSnapshot = () => Metric.snapshotUnsafe(Context.empty())

export const interruptsItsFiber = Effect.withFiber((fiber) => {
  fiber.interruptUnsafe()
  return Effect.never
})

/** A string for which an effect says yes. */
export const stringWhere = (holds) =>
  Schema4.String.pipe(Schema4.decode({ decode: SchemaGetter.checkEffect(holds), encode: SchemaGetter.passthrough() }))
