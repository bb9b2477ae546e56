import { isObject, type JsonObject } from "../util/json.js"
import { nearest } from "../util/nearest.js"
import { type Entry, type Origin, reject, showOrigin, within } from "./Entry.js"
import { json, type Reader } from "./values.js"

/** A table's keys, in snake_case, each with its reader. */
export type Fields = Readonly<Record<string, Reader<unknown>>>

export type Entries = ReadonlyMap<string, Entry>

export interface Table<F extends Fields> {
  readonly values: { readonly [Key in keyof F]?: ReturnType<F[Key]> }
  /** Where a key was written, or else where the table was. */
  readonly origin: (key?: keyof F & string) => Origin
  /** The one of these keys that is set, if any. Two are an error. */
  readonly atMostOne: <Key extends keyof F & string>(keys: ReadonlyArray<Key>) => Key | undefined
  /** An error if any of these keys is set. */
  readonly forbid: (keys: ReadonlyArray<keyof F & string>, problem: string) => void
}

const camelCase = (key: string): string => key.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase())

export const object: Reader<JsonObject> = (entry) => {
  const value = json(entry)
  return isObject(value) && !(value instanceof Date) ? value : reject(entry.origin, "must be a table")
}

/** The entries of a table, by their keys in snake_case. A misspelt key must never switch a check off. */
export const entriesOf = (table: Entry, fields: Fields): Entries => {
  const known = new Map(Object.keys(fields).map((key) => [table.origin.kind === "code" ? camelCase(key) : key, key]))
  const entries = new Map<string, Entry>()
  for (const [written, value] of Object.entries(object(table))) {
    const key = known.get(written)
    // A key that no setting could be named may be a secret, pasted without its setting.
    const origin = within(table.origin, /^[\w .-]{1,31}$/.test(written) ? written : "(a key)")
    if (key === undefined)
      return reject(origin, `is not a known setting; the nearest is "${nearest(written, [...known.keys()]).name}"`)
    if (value !== undefined) entries.set(key, { value, origin })
  }
  return entries
}

const tableOf = <F extends Fields>(values: Table<F>["values"], origin: Table<F>["origin"]): Table<F> => {
  const isSet = (key: string): boolean => Object.hasOwn(values, key)
  return {
    values,
    origin,
    atMostOne: (keys) => {
      const [first, second] = keys.filter(isSet)
      return second === undefined
        ? first
        : reject(
            origin(second),
            `can't be used together with ${showOrigin(origin(first)).replace(/^The/, "the")}; keep one`
          )
    },
    forbid: (keys, problem) => {
      for (const key of keys) if (isSet(key)) reject(origin(key), problem)
    }
  }
}

export const readEntries = <F extends Fields>(entries: Entries, fields: F, tableOrigin: Origin): Table<F> =>
  tableOf<F>(
    Object.fromEntries([...entries].map(([key, entry]) => [key, fields[key]?.(entry)])) as Table<F>["values"],
    (key) => entries.get(key ?? "")?.origin ?? tableOrigin
  )

/**
 * `base` with the keys of `over` in their place. One of the `alternatives` there replaces whichever of them `base` has.
 * `merged` are values that were made of both.
 */
export const laidOver = <F extends Fields>(
  base: Table<F> | undefined,
  over: Table<F>,
  alternatives: ReadonlyArray<keyof F & string>,
  merged: Table<F>["values"] = {}
): Table<F> => {
  if (base === undefined) return over
  const isChosen = alternatives.some((key) => over.values[key])
  const kept = Object.entries(base.values).filter(([key]) => !(isChosen && alternatives.includes(key)))
  return tableOf<F>({ ...Object.fromEntries(kept), ...over.values, ...merged }, (key) =>
    (key !== undefined && Object.hasOwn(over.values, key) ? over : base).origin(key)
  )
}

export const table =
  <F extends Fields>(fields: F): Reader<Table<F>> =>
  (entry) =>
    readEntries(entriesOf(entry, fields), fields, entry.origin)
