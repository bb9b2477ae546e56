// `OneTimeTokensLive` takes its service's name from the settings, where `Sessions` may have been given another in code.
// Two services with the same settings would then take each other's one-time tokens. The layers are built in either
// order, so each says here what it has, and the second refuses to start if they differ.

import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { AuthConfigError } from "../model/errors.js"
import type { RevocationService } from "../revocation/Revocation.js"
import { keepIn } from "../support/keepIn.js"
import { memoBy } from "../util/memoBy.js"
import { quoted } from "../util/text.js"

const namesOn = memoBy((): Record<"sessions" | "oneTime", Array<string>> => ({ sessions: [], oneTime: [] }))

/** The layers of one app have its `Revocation` in common. */
export const agreeOnServiceName = (
  role: "sessions" | "oneTime",
  name: string,
  revocation: RevocationService
): Effect.Effect<void, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const names = namesOn([revocation])
    yield* keepIn(names[role], name)
    for (const ofTokens of names.oneTime) {
      const other = names.sessions.find((ofSessions) => ofSessions !== ofTokens)
      if (other !== undefined)
        return yield* new AuthConfigError({
          setting: "token.session.service",
          message: `Sessions belong to the service ${quoted(other)}, and one-time tokens, by the settings, to ${quoted(ofTokens)}, which another service may share. Use OneTimeTokens.layerConfig({ service: ${quoted(other)} })`
        })
    }
  })
