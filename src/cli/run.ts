import { parseArgs } from "node:util"
import * as Effect from "effect/Effect"
import { withLogger, withVariables } from "../compat/platform.js"
import { nearest } from "../util/nearest.js"
import { unicodeEscape } from "../util/text.js"
import { type Command, type CommandEffect, type CommandResult, exitCodes, usage } from "./Command.js"
import { check } from "./check.js"
import { loadEnvFile } from "./envFile.js"
import { inspect } from "./inspect.js"
import { issue } from "./issue.js"
import { keygen } from "./keygen.js"
import { revoke } from "./revoke.js"
import { sessions } from "./sessions.js"

const commands = new Map<string, Command>(Object.entries({ keygen, issue, inspect, revoke, sessions, check }))

const commonFlags = {
  config: { type: "string" },
  "env-file": { type: "string", multiple: true },
  json: { type: "boolean" },
  help: { type: "boolean", short: "h" }
} as const

const commonHelp = `
For every command:
  --config <file>    The settings file. Default: TOKEN_AUTH_CONFIG, or ./config.toml
  --env-file <file>  Variables, as in .env. Those that are set already win
  --json             Print the result, or the error, as JSON
  -h, --help

Exit codes: 0 done, 1 refused, 2 wrong usage, 3 wrong settings or keys, 4 the store or the provider is unavailable`

const overview = [
  "<command>",
  "",
  ...[...commands].map(([name, { summary }]) => `  ${name.padEnd(8)} ${summary}`)
].join("\n")

const helpPage = (body: string): CommandResult => {
  const help = `Usage: effect-token-auth ${body}\n${commonHelp}`
  return { exit: "ok", lines: [help], json: { help } }
}

const dispatch = ([name, ...args]: ReadonlyArray<string>): CommandEffect =>
  Effect.gen(function* () {
    if (name === "help" || name === "--help" || name === "-h")
      return helpPage(commands.get(args[0] ?? "")?.help ?? overview)
    if (name === undefined) return yield* usage(helpPage(overview).lines.join("\n"))
    const command = commands.get(name)
    if (command === undefined)
      return yield* usage(
        `The first argument must be a command; the nearest is "${nearest(name, [...commands.keys()]).name}". See --help`
      )

    const { values, positionals } = yield* Effect.try({
      try: () => parseArgs({ args, options: { ...command.flags, ...commonFlags }, allowPositionals: true }),
      catch: (error) => usage(`${(error as Error).message.split(". ")[0]}. See effect-token-auth ${name} --help`)
    })
    if (values.help) return helpPage(command.help)
    if (positionals.length > (command.takesToken ? 1 : 0))
      return yield* usage(`Too many arguments. See effect-token-auth ${name} --help`)
    // Of several files, the last wins.
    yield* Effect.forEach(values["env-file"]?.toReversed() ?? [], loadEnvFile)
    return yield* withVariables(
      command.run(values, positionals[0]),
      values.config === undefined ? {} : { TOKEN_AUTH_CONFIG: values.config }
    )
  })

/** A token's text is anyone's, and must not steer the terminal. In JSON the escapes mean the same. */
const printable = (text: string): string => text.replace(/[^\P{Cc}\n\t]|\p{Bidi_Control}/gu, unicodeEscape)

const toStandardError = (level: string, message: unknown): void => {
  if (level !== "Info") console.error(String(message))
}

/** Runs one command, prints its result, and gives the exit code. */
export const run = (args: ReadonlyArray<string>): Effect.Effect<number> => {
  const json = args.includes("--json")
  return Effect.match(Effect.scoped(dispatch(args)), {
    onSuccess: (report) => {
      console.log(printable(json ? JSON.stringify(report.json) : report.lines.join("\n")))
      return exitCodes[report.exit]
    },
    onFailure: (error) => {
      if (json) console.log(JSON.stringify({ error: { _tag: error._tag, message: error.message } }))
      else console.error(printable(error.message))
      return exitCodes[error._tag === "CommandError" ? error.exit : "settings"]
    }
  }).pipe((command) => withLogger(command, toStandardError))
}
