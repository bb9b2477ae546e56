// What the tests use of Effect, under Effect 4's names.

import * as ConfigProvider from "effect/ConfigProvider"
import * as DateTime3 from "effect/DateTime"
import * as Effect3 from "effect/Effect"
import * as FiberId from "effect/FiberId"
import * as Layer3 from "effect/Layer"
import * as Logger from "effect/Logger"
import * as LogLevel from "effect/LogLevel"
import * as Metric from "effect/Metric"
import * as Schema3 from "effect/Schema"
import * as Stream3 from "effect/Stream"
import * as TestContext from "effect/TestContext"
import * as Tracer from "effect/Tracer"

export * as FileSystem from "@effect/platform/FileSystem"
export * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
export * as NodeRuntime from "@effect/platform-node/NodeRuntime"
export * as Cause from "effect/Cause"
export * as Clock from "effect/Clock"
export * as Console from "effect/Console"
export * as Context from "effect/Context"
export * as Deferred from "effect/Deferred"
export * as Equal from "effect/Equal"
export * as Fiber from "effect/Fiber"
export * as Hash from "effect/Hash"
export * as Option from "effect/Option"
export * as Redacted from "effect/Redacted"
export * as Schema from "effect/Schema"
export * as TestClock from "effect/TestClock"

export const Effect = {
  ...Effect3,
  callback: Effect3.async,
  catch: Effect3.catchAll,
  forkChild: Effect3.fork,
  forkDetach: Effect3.forkDaemon
}
export const Layer = { ...Layer3, unwrap: Layer3.unwrapEffect }
export const DateTime = { ...DateTime3, makeUnsafe: DateTime3.unsafeMake, nowUnsafe: DateTime3.unsafeNow }
export const Stream = { ...Stream3, catch: Stream3.catchAll, fromEffectRepeat: Stream3.repeatEffect }

export const testClock = TestContext.TestContext

export const withEnv = (variables) =>
  Effect.withConfigProvider(ConfigProvider.fromMap(new Map(Object.entries(variables))))

export const envLayer = (variables) =>
  Layer.setConfigProvider(ConfigProvider.fromMap(new Map(Object.entries(variables))))

/** Sends every line to `log`, as `{ level, message, cause, formatted }`, in place of the default logger. */
export const loggingTo = (log) =>
  Layer.merge(
    Logger.minimumLogLevel(LogLevel.All),
    Logger.replace(
      Logger.defaultLogger,
      Logger.make((line) =>
        log({
          level: line.logLevel.label,
          message: line.message,
          cause: line.cause._tag === "Empty" ? undefined : line.cause,
          formatted: () => Logger.stringLogger.log(line)
        })
      )
    )
  )

/** Calls `keep` with each span that is made. */
export const tracingTo = (keep) =>
  Layer.unwrap(
    Effect.map(Effect.tracer, (tracer) =>
      Layer.setTracer(
        Tracer.make({ context: (f, fiber) => tracer.context(f, fiber), span: (...args) => keep(tracer.span(...args)) })
      )
    )
  )

export const metricSnapshot = () =>
  Metric.unsafeSnapshot().map(({ metricKey: { name, tags }, metricState: state }) => ({
    id: name,
    attributes: Object.fromEntries(tags.map(({ key, value }) => [key, value])),
    state
  }))

export const interruptsItsFiber = Effect.withFiberRuntime((fiber) => {
  fiber.unsafeInterruptAsFork(FiberId.none)
  return Effect.never
})

/** A string for which an effect says yes. */
export const stringWhere = (holds) => Schema3.filterEffect(Schema3.String, holds)
