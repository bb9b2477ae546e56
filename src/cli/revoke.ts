import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import { provideNow } from "../compat/runtime.js"
import type { AuthError } from "../model/errors.js"
import { keptPastExpiry } from "../revocation/store.js"
import {
  type Command,
  type CommandEffect,
  CommandError,
  type CommandResult,
  durationFlag,
  readToken,
  usage
} from "./Command.js"
import { exitOf, explain } from "./inspect.js"
import { type SharedStore, setAStore, sharedStore, verifier } from "./services.js"
import { missingPrefix } from "./subjects.js"

const flags = {
  jti: { type: "string" },
  sub: { type: "string" },
  reason: { type: "string" },
  except: { type: "string" },
  "keep-for": { type: "string" }
} as const

const failed = (error: AuthError): CommandError =>
  new CommandError({ exit: exitOf(error), message: `Not revoked. ${explain(error)}` })

const done = (line: string, json: object): CommandResult => ({ exit: "ok", lines: [line], json })

const revokeToken = (
  { revocation: store, where }: SharedStore,
  argument: string | undefined,
  reason: string | undefined
): CommandEffect =>
  Effect.gen(function* () {
    const token = yield* readToken(argument)
    const verified = (yield* verifier).verify(token)
    return yield* verified.pipe(
      // The services' clocks may be behind this one.
      Effect.catchTag("TokenExpired", () => provideNow(verified, () => Date.now() - keptPastExpiry)),
      Effect.tap((claims) => store.revoke(claims, { reason })),
      Effect.map(({ tokenId, exp }) =>
        done(`Revoked the token ${JSON.stringify(tokenId)} until ${DateTime.formatIso(exp)}${where}`, {
          revoked: "token",
          tokenId,
          until: exp
        })
      ),
      Effect.catchTag("TokenExpired", () =>
        Effect.succeed(done("The token has expired, so there is nothing to revoke", { revoked: "nothing" }))
      ),
      Effect.mapError(failed)
    )
  })

/** A bare id does not tell when its token expires, and an entry that ended first would let the token in again. */
const tenYears = 3650 * 86_400_000

export const revoke: Command<typeof flags> = {
  summary: "Revoke a token, a token id or all of a subject's tokens, in the store",
  help: `revoke [<token>] | --jti <id> | --sub <subject>

  --reason    Stored with the entry
  --keep-for  With --jti or --sub: how long the entry lives. It must outlast the tokens.
              Default: ten years for --jti, for ever for --sub
  --except    With --sub: the id of one token to spare`,
  flags,
  takesToken: true,
  run: ({ jti, sub, reason, except, "keep-for": keepForText }, token) =>
    Effect.gen(function* () {
      if ([token, jti, sub].filter((target) => target !== undefined).length > 1)
        return yield* usage("Give only one of a token, --jti and --sub")
      if ([jti, sub, except].includes("")) return yield* usage("--jti, --sub and --except can't be empty")
      if (except !== undefined && sub === undefined) return yield* usage("--except goes with --sub")
      if (keepForText !== undefined && (jti ?? sub) === undefined)
        return yield* usage("--keep-for goes with --jti or --sub")
      const keepFor = keepForText === undefined ? undefined : yield* durationFlag("keep-for", keepForText)

      const shared = yield* sharedStore
      if (shared === undefined) {
        return yield* new CommandError({
          exit: "settings",
          message: `There is no shared store, so a revocation from here would reach no service. ${setAStore}`
        })
      }
      const { revocation: store, where } = shared
      if (sub !== undefined) {
        yield* Effect.mapError(store.revokeSubject(sub, { reason, except, keepFor }), failed)
        // The entry is written all the same, for instances and services that don't have the prefix.
        const missing = yield* missingPrefix(sub)
        if (missing?.isCertain)
          return yield* usage(`The entry is written, but covers no token under these settings: ${missing.advice}`)
        if (missing !== undefined) yield* Effect.logWarning(`effect-token-auth: ${missing.advice}`)
        return done(`Revoked the tokens of ${JSON.stringify(sub)} that were issued up to now${where}`, {
          revoked: "subject",
          sub
        })
      }
      if (jti === undefined) return yield* revokeToken(shared, token, reason)
      const exp = DateTime.addDuration(yield* DateTime.now, Math.min(keepFor ?? tenYears, 100 * tenYears))
      yield* Effect.mapError(store.revoke({ jti, exp }, { reason }), failed)
      return done(`Revoked the token ${JSON.stringify(jti)} until ${DateTime.formatIso(exp)}${where}`, {
        revoked: "token",
        tokenId: jti,
        until: exp
      })
    })
}
