import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import { makeFork } from "../compat/runtime.js"
import { AuthConfigError } from "../model/errors.js"
import type { Login, PasswordEffect } from "../settings/redisSettings.js"
import { type NamedPath, pathNotShown } from "../settings/values.js"
import { exitWithin } from "../support/background.js"
import { fileSystem, readText } from "../support/files.js"

/** Gives the password for a new connection. */
export type Password = () => Promise<string | undefined>

const passwordMillis = 5000

/** Without the app's own error, which may quote a secret. */
const noPassword = new Error("The password could not be had")

const inFile = ({ path, shown }: NamedPath): Effect.Effect<PasswordEffect, AuthConfigError> =>
  Effect.gen(function* () {
    const read = Effect.map(readText(yield* fileSystem, path), (text) => text.trim())
    const refuse = (problem: string): AuthConfigError =>
      new AuthConfigError({
        file: shown,
        setting: "redis.password_path",
        message: `password_path names ${shown ?? pathNotShown}, which ${problem}`
      })
    if ((yield* Effect.mapError(read, ({ problem }) => refuse(problem))) === "") return yield* refuse("is empty")
    return read
  })

/** A file that can't be read at start-up stops it. Later, and for an Effect, a failure is an outage. */
export const passwordOf = ({ password, passwordPath }: Login): Effect.Effect<Password, AuthConfigError> =>
  Effect.gen(function* () {
    const source = passwordPath === undefined ? password : yield* inFile(passwordPath)
    if (source === undefined || Redacted.isRedacted(source))
      return async () => source && Redacted.value(source as Redacted.Redacted)
    const fork = yield* makeFork<never>()
    return () =>
      new Promise((resolve, reject) => {
        const settle = Effect.map(exitWithin(passwordMillis, source as PasswordEffect), (exit) => {
          const value = exit?._tag === "Success" ? exit.value : undefined
          const text = Redacted.isRedacted(value) ? Redacted.value(value) : value
          if (typeof text === "string" && text !== "") resolve(text)
          else reject(noPassword)
        })
        fork(settle)
      })
  })
