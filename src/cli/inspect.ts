import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import * as Either from "effect/Either"
import * as Schema from "effect/Schema"
import { freezeWithin } from "../core/json.js"
import { maxClaimsDepth } from "../core/limits.js"
import { unverifiedJwtPayload } from "../core/tokens/jwt.js"
import { unverifiedPasetoPayload } from "../core/tokens/paseto.js"
import { Claims } from "../model/Claims.js"
import { type AuthError, statusOf } from "../model/errors.js"
import { type Command, type Exit, type Report, readToken } from "./Command.js"
import { sharedStore, verifier } from "./services.js"

/** The exact cause, as a clause about the token. */
const causeOf = (error: AuthError): string => {
  if (error._tag === "TokenInvalid") return error.detail ?? error.message
  if (error._tag === "TokenExpired") return `it expired at ${DateTime.formatIso(error.expiredAt)}`
  return error._tag === "TokenRevoked"
    ? `it is revoked, with the reason ${JSON.stringify(error.reason)}`
    : error.message
}

export const exitOf = (error: AuthError): Exit => (statusOf(error._tag) === 503 ? "unavailable" : "refused")

export const explain = (error: AuthError): string =>
  `${error._tag}${error._tag === "TokenInvalid" ? ` (${error.reason})` : ""}: ${causeOf(error)}`

const refused = (error: AuthError, shown: Pick<Report, "lines" | "json">): Report => ({
  exit: exitOf(error),
  lines: [`Refused. ${explain(error)}`, ...shown.lines],
  json: {
    accepted: false,
    error: {
      _tag: error._tag,
      ...(error._tag === "TokenInvalid" && { reason: error.reason }),
      message: causeOf(error)
    },
    ...shown.json
  }
})

const unverified = (token: string): Pick<Report, "lines" | "json"> => {
  const payload = unverifiedJwtPayload(token) ?? unverifiedPasetoPayload(token)
  if (payload === undefined || !freezeWithin(payload, maxClaimsDepth)) return { lines: [], json: {} }
  return {
    lines: ["UNVERIFIED payload, which anyone could have written:", JSON.stringify(payload, null, 2)],
    json: { unverifiedPayload: payload }
  }
}

export const inspect: Command<Record<never, never>> = {
  summary: "Show a token's claims, and whether and why this service would refuse it",
  help: `inspect [<token>]

Without an argument the token is read from standard input, which keeps it out of the shell's history.
Policies are not applied, since they judge a request and not a token.`,
  flags: {},
  takesToken: true,
  run: (_, argument) =>
    Effect.gen(function* () {
      const token = yield* readToken(argument)
      const verified = yield* Effect.either((yield* verifier).verify(token))
      if (Either.isLeft(verified)) return refused(verified.left, unverified(token))

      const claims = Schema.encodeSync(Claims)(verified.right)
      const shown = { lines: ["Verified claims:", JSON.stringify(claims, null, 2)], json: { claims } }
      const store = yield* sharedStore
      const checked = yield* Effect.either(store?.check(verified.right) ?? Effect.void)
      if (Either.isLeft(checked)) return refused(checked.left, shown)
      return {
        exit: "ok",
        lines: [
          `Accepted.${store === undefined ? " Revocation is NOT checked: without Redis, only the service knows." : ""}`,
          ...shown.lines
        ],
        json: { accepted: true, revocationChecked: store !== undefined, ...shown.json }
      }
    })
}
