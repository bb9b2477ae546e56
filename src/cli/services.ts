import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { makeKeyLoader } from "../keys/KeyLoader.js"
import type { AuthConfigError, StartupError } from "../model/errors.js"
import { openRevocationStore } from "../revocation/live.js"
import type { RevocationService } from "../revocation/Revocation.js"
import { makeRevocation } from "../revocation/store.js"
import { ambientStoreSettings, type StoreSettings } from "../settings/storeSettings.js"
import { tokenTable } from "../settings/tokenSettings.js"
import { ownConnection } from "../sql/sharedConnection.js"
import { makeTokenVerifier, type TokenVerifierService } from "../verification/TokenVerifier.js"

export const verifier: Effect.Effect<TokenVerifierService, StartupError, Scope.Scope> = Effect.flatMap(
  Effect.all([tokenTable(undefined), makeKeyLoader()]),
  ([source, loader]) => makeTokenVerifier(source, loader)
)

/** A command wants the store's own answer, whatever `on_error` says. */
const forCommand = (store: StoreSettings): StoreSettings =>
  store._tag === "Redis"
    ? { ...store, settings: { ...store.settings, onError: "deny", cache: false } }
    : { ...store, settings: { ...store.settings, onError: "deny" } }

export const storeSettings: Effect.Effect<StoreSettings | undefined, AuthConfigError> = Effect.map(
  ambientStoreSettings,
  (store) => store && forCommand(store)
)

export const revocationOn = (store: StoreSettings): Effect.Effect<RevocationService, AuthConfigError, Scope.Scope> =>
  Effect.map(openRevocationStore(store), makeRevocation)

/** On another machine than the service's, a command would make an empty store, and its work would count for nothing. */
const warnIfNew = (store: StoreSettings): Effect.Effect<void, AuthConfigError, Scope.Scope> =>
  store._tag === "Redis"
    ? Effect.void
    : Effect.flatMap(ownConnection(store.settings), ({ isNew, place }) =>
        isNew()
          ? Effect.logWarning(
              `effect-token-auth: there was no store in ${place}, so this command made an empty one. A service that is running uses another, and sees nothing of this`
            )
          : Effect.void
      )

export interface SharedStore {
  readonly settings: StoreSettings
  readonly revocation: RevocationService
}

/** The store that the service shares, if it has one. */
export const sharedStore: Effect.Effect<SharedStore | undefined, AuthConfigError, Scope.Scope> = Effect.gen(
  function* () {
    const settings = yield* storeSettings
    if (settings === undefined) return undefined
    const revocation = yield* revocationOn(settings)
    yield* warnIfNew(settings)
    return { settings, revocation }
  }
)

export const setAStore = "Set [token.store] path or url, or [redis] url or REDIS_URL, as the service has it"
