import * as Effect from "effect/Effect"
import { catchError } from "../compat/runtime.js"
import { optionalTokenTable, verifierSettings } from "../settings/tokenSettings.js"
import { quoted } from "../util/text.js"

/** Each issuer's `subject_prefix`. A slip in `[token]` must not stand in the way of a revocation, so it gives none. */
const prefixes: Effect.Effect<ReadonlyArray<string | undefined>> = catchError(
  Effect.gen(function* () {
    const source = yield* optionalTokenTable
    return source === undefined ? [] : (yield* verifierSettings(source)).issuers.map((one) => one.subjectPrefix)
  }),
  () => Effect.succeed([])
)

export interface MissingPrefix {
  readonly advice: string
  /** Whether every issuer has a prefix, so that no token can have this subject. */
  readonly isCertain: boolean
}

/** For a subject that may have been copied from a token or a provider's console, where it has no prefix. */
export const missingPrefix = (sub: string): Effect.Effect<MissingPrefix | undefined> =>
  Effect.map(prefixes, (all) => {
    const set = [...new Set(all.flatMap((prefix) => prefix ?? []))]
    if (set.length === 0 || set.some((prefix) => sub.startsWith(prefix))) return undefined
    const names = set.map((prefix) => quoted(prefix + sub)).join(" or ")
    return {
      advice: `${quoted(sub)} is no subject of an issuer with a subject_prefix; for that, give --sub ${names}`,
      isCertain: !all.includes(undefined)
    }
  })
