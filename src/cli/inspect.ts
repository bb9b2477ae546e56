import * as DateTime from "effect/DateTime"
import * as Effect from "effect/Effect"
import { isBound } from "../dpop/possession.js"
import { unverifiedJwtPayload } from "../formats/tokens/jwt.js"
import { unverifiedPasetoPayload } from "../formats/tokens/paseto.js"
import { type Claims, claimsAsJson } from "../model/Claims.js"
import { type AuthError, statusOf } from "../model/errors.js"
import { freezeWithin } from "../util/json.js"
import { maxClaimsDepth } from "../util/limits.js"
import { type Command, type CommandEffect, type CommandResult, type Exit, readToken } from "./Command.js"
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

const refused = (error: AuthError, shown: Pick<CommandResult, "lines" | "json">): CommandResult => ({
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

const unverified = (token: string): Pick<CommandResult, "lines" | "json"> => {
  const payload = unverifiedJwtPayload(token) ?? unverifiedPasetoPayload(token)
  if (payload === undefined || !freezeWithin(payload, maxClaimsDepth)) return { lines: [], json: {} }
  return {
    lines: ["UNVERIFIED payload, which anyone could have written:", JSON.stringify(payload, null, 2)],
    json: { unverifiedPayload: payload }
  }
}

const inCodeOnly = "What the service asks in code, such as RequiredClaims, is not checked here; log_refusals shows it."

const needsProof = "It is bound to a key, so a request needs its DPoP proof too, unless allow_unproven is set."

const unlessRevoked = (verified: Claims): CommandEffect =>
  Effect.gen(function* () {
    const claims = claimsAsJson(verified)
    const shown = { lines: ["Verified claims:", JSON.stringify(claims, null, 2)], json: { claims } }
    const store = (yield* sharedStore)?.revocation
    const unchecked =
      store === undefined ? " Revocation is NOT checked: without [token.store] or Redis, only the service knows." : ""
    return yield* Effect.match(store?.check(verified) ?? Effect.void, {
      onFailure: (error) => refused(error, shown),
      onSuccess: (): CommandResult => ({
        exit: "ok",
        lines: [`Accepted.${unchecked}`, inCodeOnly, ...(isBound(verified) ? [needsProof] : []), ...shown.lines],
        json: { accepted: true, revocationChecked: store !== undefined, ...shown.json }
      })
    })
  })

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
      return yield* Effect.matchEffect((yield* verifier).verify(token), {
        onFailure: (error) => Effect.succeed(refused(error, unverified(token))),
        onSuccess: unlessRevoked
      })
    })
}
