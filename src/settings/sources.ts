import * as Effect from "effect/Effect"
import { parse, TomlError } from "smol-toml"
import { readVariable } from "../compat/platform.js"
import { catchError } from "../compat/runtime.js"
import { AuthConfigError } from "../model/errors.js"
import { fileSystem, readText } from "../support/files.js"
import { isObject, type JsonObject, own } from "../util/json.js"
import { nearest } from "../util/nearest.js"
import { type Entry, fromCode, type Origin, reading, reject, showOrigin } from "./Entry.js"
import { entriesOf, type Fields, readEntries, type Table } from "./table.js"
import { namedPath, pathNotShown } from "./values.js"

/** One variable, through Effect's `Config`. */
export const variable = (name: string): Effect.Effect<Entry | undefined, AuthConfigError> =>
  Effect.mapBoth(readVariable(name), {
    onSuccess: (value): Entry | undefined =>
      value === undefined ? undefined : { value, origin: { kind: "env", name } },
    onFailure: () => new AuthConfigError({ setting: name, message: `${name} can't be read from the ConfigProvider` })
  })

const parseToml = (text: string, file: string): JsonObject => {
  try {
    return parse(text)
  } catch (error) {
    // The rest of the parser's message shows the lines around the fault, and they may hold a key.
    const { line, message } =
      error instanceof TomlError ? error : { line: undefined, message: "it is nested too deeply" }
    const cause = message.split("\n")[0]?.replace("Invalid TOML document: ", "")
    throw new AuthConfigError({
      file,
      line,
      message: `${file}${line === undefined ? "" : `, line ${line},`} is not valid TOML: ${cause}`
    })
  }
}

export interface SettingsFile {
  readonly file: string
  /** `undefined` when the default file does not exist. */
  readonly tables: JsonObject | undefined
}

const warnedOf = new WeakSet<object>()

/** A test may hide the file on purpose, so this can't be an error. */
const warnOfHidden = (fs: object, file: string, problem: string): Effect.Effect<void> => {
  if (warnedOf.has(fs)) return Effect.void
  warnedOf.add(fs)
  return Effect.logWarning(`effect-token-auth: ${file} has no effect. It ${problem}`)
}

export const settingsFile: Effect.Effect<SettingsFile, AuthConfigError> = Effect.gen(function* () {
  const named = yield* variable("TOKEN_AUTH_CONFIG")
  const { path: file, shown } = yield* reading(() => namedPath(named ?? fromCode("./config.toml")))
  const fs = yield* fileSystem
  const text = yield* catchError(readText(fs, file), ({ problem, missing, found, hidden }) => {
    if (missing && named === undefined)
      return Effect.as(hidden ? warnOfHidden(fs, file, problem) : Effect.void, undefined)
    return found || shown !== undefined
      ? new AuthConfigError({ file, message: `The settings file ${file} ${problem}` })
      : new AuthConfigError({ message: `TOKEN_AUTH_CONFIG or --config names ${pathNotShown}, which ${problem}` })
  })
  return { file, tables: text === undefined ? undefined : yield* reading(() => parseToml(text, file)) }
})

/** `[token.<name>]` of the file, as a file of its own. */
export const tableUnderToken = ({ file, tables }: SettingsFile, name: string): SettingsFile => ({
  file,
  tables: isObject(tables?.token) ? { [`token.${name}`]: own(tables.token, name) } : {}
})

/** Other tables are the app's own, but `[Redis]` is surely meant for us. */
const tableIn = ({ file, tables = {} }: SettingsFile, name: string): Entry | undefined => {
  const miswritten = Object.keys(tables).find(
    (key) => key !== name && key.trim().toLowerCase() === name && isObject(tables[key])
  )
  if (miswritten !== undefined) reject({ kind: "file", name: `[${miswritten}]`, file }, `must be written [${name}]`)
  const value = own(tables, name)
  return value === undefined ? undefined : { value, origin: { kind: "file", name, file } }
}

/** `[reddis]` with only `[redis]`'s keys is meant for us too, and ignoring it would switch a check off. */
const checkLookalikes = (
  { file, tables = {} }: SettingsFile,
  name: string,
  fields: Fields
): Effect.Effect<void, AuthConfigError> =>
  Effect.forEach(
    Object.entries(tables),
    ([written, table]) => {
      if (written === name || !isObject(table) || table instanceof Date) return Effect.void
      const keys = Object.keys(table)
      if (nearest(written, [name]).edits > 2 || !keys.every((key) => Object.hasOwn(fields, key))) return Effect.void
      const origin: Origin = { kind: "file", name: `[${written}]`, file }
      const problem = `looks like a misspelt [${name}]; correct it, or if it is the app's own, give it a name less alike`
      // An empty one holds no setting to lose.
      return Object.hasOwn(tables, name) || keys.length === 0
        ? Effect.logWarning(`effect-token-auth: ${showOrigin(origin)} has no effect, and ${problem}`)
        : reading(() => reject(origin, problem))
    },
    { discard: true }
  )

/** The environment belongs to others too, so a near miss there is a warning and not an error. */
const warnOfNearMisses = (prefix: string, names: ReadonlyArray<string>): Effect.Effect<void> =>
  Effect.forEach(
    Object.keys(process.env).filter((name) => name.startsWith(prefix) && !names.includes(name)),
    (name) => {
      const near = nearest(name, names)
      const message = `effect-token-auth: ${name} is not a setting and has no effect; the nearest is ${near.name}`
      return near.edits <= 2 ? Effect.logWarning(message) : Effect.void
    },
    { discard: true }
  )

/**
 * A table of the file with the environment laid over it, or `undefined` when neither has it.
 * Setting one of the `alternatives` in the environment replaces whichever of them the file has.
 * An empty variable counts as unset for the keys in `mayBeEmpty`, and for an alternative beside one that is filled in.
 */
export const ambientTable = <F extends Fields>(
  source: SettingsFile,
  name: string,
  fields: F,
  alternatives: ReadonlyArray<keyof F & string>,
  mayBeEmpty: ReadonlyArray<keyof F & string> = []
): Effect.Effect<Table<F> | undefined, AuthConfigError> =>
  Effect.gen(function* () {
    const variableOf = (key: string): string => `${name}_${key}`.replace(".", "_").toUpperCase()
    yield* warnOfNearMisses(variableOf(""), Object.keys(fields).map(variableOf))
    const overrides = new Map<string, Entry>()
    for (const key of Object.keys(fields)) {
      const entry = yield* variable(variableOf(key))
      if (entry !== undefined) overrides.set(key, entry)
    }
    const written = yield* reading(() => tableIn(source, name))
    yield* checkLookalikes(source, name, fields)
    return yield* reading(() => {
      if (written === undefined && overrides.size === 0) return undefined
      const isEmpty = (key: string): boolean => overrides.get(key)?.value === ""
      const isChosen = alternatives.some((key) => overrides.has(key) && !isEmpty(key))
      for (const key of [...mayBeEmpty, ...(isChosen ? alternatives : [])]) if (isEmpty(key)) overrides.delete(key)
      const entries = new Map(written === undefined ? [] : entriesOf(written, fields))
      if (alternatives.some((key) => overrides.has(key))) for (const key of alternatives) entries.delete(key)
      const origin: Origin = written?.origin ?? { kind: "env", name: variableOf("*") }
      return readEntries(new Map([...entries, ...overrides]), fields, origin)
    })
  })
