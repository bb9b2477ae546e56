// Settings of `[token.session]` and `[token.store]` that were written a level too high.

import * as Effect from "effect/Effect"
import type { AuthConfigError } from "../model/errors.js"
import { isObject, own } from "../util/json.js"
import { reading, reject } from "./Entry.js"
import { sessionFields } from "./sessionSettings.js"
import type { SettingsFile } from "./sources.js"
import { sqlFields } from "./sqlSettings.js"

const keysOf = { session: Object.keys(sessionFields), store: Object.keys(sqlFields) }

const keysIn = (table: unknown): ReadonlyArray<string> => (isObject(table) ? Object.keys(table) : [])

/** The name may be the app's own, so this can't be an error. */
const warn = (written: string, meant: string): Effect.Effect<void> =>
  Effect.logWarning(`effect-token-auth: ${written} has no effect here. Unless it is the app's own, write ${meant}`)

export const checkMisplaced = ({ file, tables = {} }: SettingsFile): Effect.Effect<void, AuthConfigError> =>
  Effect.gen(function* () {
    for (const [name, known] of Object.entries(keysOf)) {
      const stray = keysIn(tables.token).find((key) => known.includes(key))
      if (stray !== undefined)
        yield* reading(() => reject({ kind: "file", name: `token.${stray}`, file }, `belongs in [token.${name}]`))
      const written = keysIn(own(tables, name))
      if (written.length > 0 && written.every((key) => known.includes(key)))
        yield* warn(`[${name}] in ${file}`, `[token.${name}]`)
    }
    // Not the store's: many an app has a TOKEN_URL or a TOKEN_PATH.
    for (const key of keysOf.session.map((one) => one.toUpperCase()))
      if (process.env[`TOKEN_${key}`] !== undefined) yield* warn(`TOKEN_${key}`, `TOKEN_SESSION_${key}`)
  })
