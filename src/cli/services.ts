import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { makeKeyLoader } from "../keys/KeyLoader.js"
import type { AuthConfigError, StartupError } from "../model/errors.js"
import { redisLayer } from "../revocation/live.js"
import { Revocation, type RevocationService } from "../revocation/Revocation.js"
import { ambientRedisSettings } from "../settings/redisSettings.js"
import { tokenTable } from "../settings/tokenSettings.js"
import { makeTokenVerifier, type TokenVerifierService } from "../verification/TokenVerifier.js"

export const verifier: Effect.Effect<TokenVerifierService, StartupError, Scope.Scope> = Effect.flatMap(
  Effect.all([tokenTable(undefined), makeKeyLoader()]),
  ([source, loader]) => makeTokenVerifier(source, loader)
)

/** The store that the service shares, if it has one. A command wants Redis's own answer, whatever `on_error` says. */
export const sharedStore: Effect.Effect<RevocationService | undefined, AuthConfigError, Scope.Scope> = Effect.flatMap(
  ambientRedisSettings,
  (settings) =>
    settings === undefined
      ? Effect.succeed(undefined)
      : Effect.map(Layer.build(redisLayer({ ...settings, onError: "deny", cache: false })), Context.get(Revocation))
)
