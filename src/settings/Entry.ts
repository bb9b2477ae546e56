import * as Effect from "effect/Effect"
import { AuthConfigError } from "../model/errors.js"

/** Where a setting was written. */
export interface Origin {
  readonly kind: "file" | "env" | "code"
  /** As its writer knows it: `token.key_path`, `TOKEN_KEY_PATH` or `keyPath`. */
  readonly name: string
  readonly file?: string | undefined
}

export interface Entry {
  readonly value: unknown
  readonly origin: Origin
}

export const showOrigin = ({ kind, name, file }: Origin): string => {
  if (kind === "file") return `${name} in ${file}`
  return kind === "env" ? name : name === "" ? "The options" : `The option ${name}`
}

/** Stops reading. `problem` completes a sentence that starts with the setting, and never quotes a secret. */
export const reject = (origin: Origin, problem: string): never => {
  throw new AuthConfigError({ file: origin.file, setting: origin.name, message: `${showOrigin(origin)} ${problem}` })
}

/** Runs plain code that may call `reject`. */
export const reading = <A>(read: () => A): Effect.Effect<A, AuthConfigError> =>
  Effect.suspend(() => {
    try {
      return Effect.succeed(read())
    } catch (error) {
      return error instanceof AuthConfigError ? Effect.fail(error) : Effect.die(error)
    }
  })

export const within = (origin: Origin, key: string): Origin => ({
  ...origin,
  name: origin.name === "" ? key : `${origin.name}.${key}`
})

export const fromCode = (value: unknown, name = ""): Entry => ({ value, origin: { kind: "code", name } })
