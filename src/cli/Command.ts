import type { ParseArgsConfig, parseArgs } from "node:util"
import * as Data from "effect/Data"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { StartupError } from "../model/errors.js"
import { parseDuration } from "../util/duration.js"
import { maxDocumentBytes } from "../util/limits.js"
import { decodeText } from "../util/text.js"

export const exitCodes = { ok: 0, refused: 1, usage: 2, settings: 3, unavailable: 4 } as const

export type Exit = keyof typeof exitCodes

/** What a command found, for people and for `--json`. */
export interface CommandResult {
  readonly exit: Exit
  readonly lines: ReadonlyArray<string>
  readonly json: object
}

export class CommandError extends Data.TaggedError("CommandError")<{ readonly exit: Exit; readonly message: string }> {}

export const usage = (message: string): CommandError => new CommandError({ exit: "usage", message })

export type Flags = NonNullable<ParseArgsConfig["options"]>

export type Values<F extends Flags> = ReturnType<typeof parseArgs<{ options: F; strict: true }>>["values"]

export type CommandEffect = Effect.Effect<CommandResult, CommandError | StartupError, Scope.Scope>

export interface Command<F extends Flags = Flags> {
  readonly summary: string
  /** The usage line and the flags. */
  readonly help: string
  readonly flags: F
  readonly takesToken?: true
  run(values: Values<F>, token: string | undefined): CommandEffect
}

export const durationFlag = (name: string, text: string): Effect.Effect<number, CommandError> => {
  const millis = parseDuration(text)
  return millis === undefined || millis < 1
    ? usage(`--${name} must be a duration such as 90s, 15m, 12h or 30d`)
    : Effect.succeed(millis)
}

const standardInput = async (): Promise<string> => {
  const chunks: Array<Buffer> = []
  let size = 0
  for await (const chunk of process.stdin as AsyncIterable<Buffer>) {
    chunks.push(chunk)
    size += chunk.length
    if (size > 2 * maxDocumentBytes) break
  }
  const bytes = Buffer.concat(chunks)
  return decodeText(bytes) ?? bytes.toString()
}

/** From the argument or standard input, and without what is often copied along with it. */
export const readToken = (argument: string | undefined): Effect.Effect<string, CommandError> =>
  Effect.gen(function* () {
    const piped = argument === "-" || (argument === undefined && !process.stdin.isTTY)
    const text = piped ? yield* Effect.promise(standardInput) : (argument ?? "")
    const token = text
      .trim()
      .replace(/^(authorization:\s*)?bearer\s+/i, "")
      .replace(/^"(.*)"$/, "$1")
    return token === "" ? yield* usage("Give a token, as an argument or on standard input") : token
  })
