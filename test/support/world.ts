import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { dirname, join } from "node:path"
import { setTimeout as delay } from "node:timers/promises"
import { onTestFinished } from "vitest"
import { Cause, Effect, Layer, loggingTo, metricSnapshot, withEnv } from "../effect/core.js"

/** A folder with these files, removed when the test ends. */
export const folder = (files = {}) => {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "token-auth-")))
  onTestFinished(() => rmSync(root, { recursive: true, force: true }))
  const path = (name = "") => join(root, name)
  const write = (name, content) => {
    mkdirSync(dirname(path(name)), { recursive: true })
    writeFileSync(path(name), content, { mode: 0o600 })
    return path(name)
  }
  for (const [name, content] of Object.entries(files)) write(name, content)
  return { path, write }
}

export { withEnv }

/** Runs with this `config.toml`, these files beside it, and these variables. */
export const withSettings = (toml, files = {}, variables = {}) =>
  withEnv({ TOKEN_AUTH_CONFIG: folder({ "config.toml": toml, ...files }).path("config.toml"), ...variables })

/** Every log line, at every level, as `LEVEL text`. */
export const captureLogs = () => {
  const lines = []
  const layer = loggingTo(({ level, message, cause }) =>
    lines.push(`${level} ${[message].flat().join(" ")}${cause ? Cause.pretty(cause) : ""}`)
  )
  return {
    lines,
    layer,
    provide: Effect.provide(layer),
    matching: (pattern) => lines.filter((line) => pattern.test(line))
  }
}

export const quietly = (effect) => captureLogs().provide(effect)

/** Polls on the wall clock until the condition, a function or an Effect, holds. */
export const eventually = (condition, seconds = 30) =>
  Effect.gen(function* () {
    const deadline = Date.now() + seconds * 1000
    while (!(yield* Effect.isEffect(condition) ? condition : Effect.promise(async () => condition()))) {
      if (Date.now() > deadline) return yield* Effect.die(new Error(`Never came true: ${condition}`))
      yield* Effect.promise(() => delay(10))
    }
  })

/** `ok`, or the error's tag, with the reason of a `TokenInvalid`. */
export const outcome = (effect) =>
  Effect.match(effect, {
    onSuccess: () => "ok",
    onFailure: (error) => (error._tag === "TokenInvalid" ? `TokenInvalid:${error.reason}` : error._tag)
  })

export const startupError = (layer) => Effect.flip(Effect.scoped(Layer.build(layer)))

/** Builds a layer in the test's scope, and gives one of its services. */
export const service = (tag, layer) => Effect.flatMap(Layer.build(layer), (context) => Effect.provide(tag, context))

/** The count of the metric with this name and these labels. */
export const metricCount = (name, labels = {}) =>
  metricSnapshot()
    .filter(
      ({ id, attributes }) => id === name && Object.entries(labels).every(([key, value]) => attributes[key] === value)
    )
    .reduce((sum, { state }) => sum + state.count, 0)

/** Starts something that has a `stop` method, for the length of the test's scope. */
export const running = (start) =>
  Effect.acquireRelease(
    Effect.promise(() => start()),
    (started) => Effect.promise(() => started.stop())
  )
