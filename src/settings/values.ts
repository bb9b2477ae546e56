import { homedir } from "node:os"
import { dirname, resolve } from "node:path"
import * as DateTime from "effect/DateTime"
import * as Redacted from "effect/Redacted"
import { durationMillis, millisOf } from "../compat/runtime.js"
import { parseRfc3339 } from "../formats/tokens/rfc3339.js"
import { parseDuration } from "../util/duration.js"
import { isPlainPath } from "../util/plainPath.js"
import { type Entry, reject } from "./Entry.js"

/** Reads one setting, or calls `reject`. */
export type Reader<A> = (entry: Entry) => A

export const text: Reader<string> = ({ value, origin }) => {
  if (typeof value !== "string") return reject(origin, "must be a string, in quotes")
  return value.trim() === "" ? reject(origin, "is empty; give it a value, or remove it") : value
}

/** Whether an issuer's name is meant to stand for many, as one that ends in `/realms/*` or holds `{tenantid}` is. */
export const isIssuerPattern = (name: string): boolean => /^\s*(\*\s*$|https?:\/\/.*(\*|\{.*\}))/is.test(name)

/** A string, bytes, or either as `Redacted`. */
export const secretBytes: Reader<Redacted.Redacted<Uint8Array>> = ({ value, origin }) => {
  const plain: unknown = Redacted.isRedacted(value) ? Redacted.value(value) : value
  if (typeof plain !== "string" && !(plain instanceof Uint8Array)) return reject(origin, "must be a string or bytes")
  return Redacted.make(Buffer.from(plain))
}

export const secretText: Reader<Redacted.Redacted> = ({ value, origin }) =>
  Redacted.make(text({ value: Redacted.isRedacted(value) ? Redacted.value(value) : value, origin }))

export const flag: Reader<boolean> = ({ value, origin }) => {
  if (typeof value === "boolean") return value
  const word = typeof value === "string" ? value.trim().toLowerCase() : ""
  if (["true", "1", "yes", "on"].includes(word)) return true
  return ["false", "0", "no", "off"].includes(word) ? false : reject(origin, "must be true or false")
}

export const wholeNumber =
  (least: number, most: number): Reader<number> =>
  ({ value, origin }) => {
    const number = typeof value === "string" && /^\d+$/.test(value.trim()) ? Number(value) : value
    const fits = typeof number === "number" && Number.isInteger(number) && number >= least && number <= most
    return fits ? number : reject(origin, `must be a whole number from ${least} to ${most}`)
  }

/** In any letter case. */
export const oneOf =
  <const A extends string>(choices: ReadonlyArray<A>): Reader<A> =>
  ({ value, origin }) =>
    choices.find((choice) => typeof value === "string" && choice.toLowerCase() === value.trim().toLowerCase()) ??
    reject(origin, `must be ${choices.length > 1 ? "one of " : ""}${choices.map((choice) => `"${choice}"`).join(", ")}`)

/**
 * Milliseconds. A bare number is seconds in a file or the environment, and milliseconds in code.
 * Timers overflow at about 24.8 days, so only what no timer waits for may be longer.
 */
export const duration =
  (least: number, mostDays = 24): Reader<number> =>
  ({ value, origin }) => {
    const millis =
      origin.kind === "code"
        ? durationMillis(value)
        : parseDuration(typeof value === "string" || typeof value === "number" ? String(value) : "")
    const example = origin.kind === "code" ? '"30 seconds"' : '"500ms", "30s", "15m" or a number of seconds'
    if (millis === undefined || (typeof value === "number" && !(value >= 0)))
      return reject(origin, `must be a duration, such as ${example}`)
    return millis >= least && millis <= mostDays * 86_400_000
      ? millis
      : reject(origin, `must be from ${least} ms to ${mostDays} days`)
  }

/** Epoch milliseconds. A time with no offset would mean another moment on each machine. */
export const moment: Reader<number> = ({ value, origin }) => {
  // TOML's own dates print as they were written, with an offset or without.
  const written = value instanceof Date && !Number.isNaN(value.getTime()) ? value.toISOString() : value
  return (
    (DateTime.isDateTime(written)
      ? millisOf(written)
      : parseRfc3339(typeof written === "string" && written.trim().replace(" ", "T"))) ??
    reject(
      origin,
      'must be a time with its offset, such as "2030-01-31T14:05:00Z"; `date -u +%FT%TZ` prints the present one'
    )
  )
}

// PEM, PASERK, JSON, padded base64, or one long word in hex or base64url.
const keyLike = /[\n\0]|-----BEGIN|^k4\.\w+\.[\w-]{40}|^\{|^[\w+/-]{43,}={1,2}$|^[\w+-]{43,}$/

/** Absolute. `~/` is the home folder, and a path in the file is relative to the file. */
const path: Reader<string> = (entry) => {
  const written = text(entry)
  if (keyLike.test(written)) {
    return reject(entry.origin, "holds what looks like a key, not a path; a key's text goes in key (TOKEN_KEY)")
  }
  const folder = entry.origin.file === undefined ? "" : dirname(entry.origin.file)
  return resolve(folder, written.replace(/^~(?=$|[\\/])/, homedir))
}

export interface NamedPath {
  readonly path: string
  /** The same for a message, or `undefined` where it may be a secret that was pasted into the wrong setting. */
  readonly shown: string | undefined
}

/** What a message says in place of such a path. */
export const pathNotShown = "a file (not shown: the value is not plainly a path, and may be a secret)"

export const namedPath: Reader<NamedPath> = (entry) => {
  const resolved = path(entry)
  return { path: resolved, shown: isPlainPath(text(entry)) ? resolved : undefined }
}

const itemsOf = ({ value, origin }: Entry): ReadonlyArray<unknown> => {
  if (Array.isArray(value)) return value
  if (origin.kind !== "env" || typeof value !== "string") return [value]
  if (/^\s*\[\s*["\]{]/.test(value)) return itemsOf({ value: json({ value, origin }), origin })
  return value
    .split(",")
    .map((item) => item.trim())
    .filter((item) => item !== "")
}

/** A list or a single value. In the environment, separated by commas or as a JSON array. */
export const list =
  <A>(item: Reader<A>): Reader<ReadonlyArray<A>> =>
  (entry) =>
    itemsOf(entry).map((value, index) =>
      item({
        value,
        origin: Array.isArray(entry.value) ? { ...entry.origin, name: `${entry.origin.name}[${index}]` } : entry.origin
      })
    )

/** For lists whose emptiness would switch a check off. */
export const nonEmptyList =
  <A>(item: Reader<A>): Reader<ReadonlyArray<A>> =>
  (entry) => {
    const items = list(item)(entry)
    return items.length === 0 ? reject(entry.origin, "is empty; give it a value, or remove it") : items
  }

/** Commas may have cut one passphrase into these, so a variable's paths are shown all or none. */
export const namedPaths: Reader<ReadonlyArray<NamedPath>> = (entry) => {
  const paths = nonEmptyList(namedPath)(entry)
  const doubtful = entry.origin.kind === "env" && paths.some(({ shown }) => shown === undefined)
  return doubtful ? paths.map(({ path }) => ({ path, shown: undefined })) : paths
}

/** The value itself, or in the environment the JSON that it holds. */
export const json: Reader<unknown> = ({ value, origin }) => {
  if (origin.kind !== "env" || typeof value !== "string") return value
  try {
    return JSON.parse(value)
  } catch {
    return reject(origin, "must be valid JSON")
  }
}

/** For a key that another program reads from the same table. */
export const ignored: Reader<undefined> = () => undefined
