import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { makeKeyLoader } from "../keys/KeyLoader.js"
import type { AuthConfigError, StartupError } from "../model/errors.js"
import { openRevocationStore } from "../revocation/live.js"
import type { RevocationService } from "../revocation/Revocation.js"
import { makeRevocation } from "../revocation/store.js"
import type { OwnDatabaseSettings } from "../settings/sqlSettings.js"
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

/** Where a store on SQL is. On another machine than the service's, a command makes an empty one, to no effect. */
const placeOfSql = (settings: OwnDatabaseSettings): Effect.Effect<string, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const { isNew, place } = yield* ownConnection(settings)
    if (isNew())
      yield* Effect.logWarning(
        `effect-token-auth: there was no store in ${place}, so this command made an empty one. No service that is running uses it`
      )
    return place
  })

export interface SharedStore {
  readonly settings: StoreSettings
  readonly revocation: RevocationService
  /** To end a line of success with, so that the wrong file or database shows. */
  readonly where: string
}

/** The store that the service shares, if it has one. */
export const sharedStore: Effect.Effect<SharedStore | undefined, AuthConfigError, Scope.Scope> = Effect.gen(
  function* () {
    const found = yield* ambientStoreSettings
    if (found === undefined) return undefined
    const settings = forCommand(found)
    const revocation = makeRevocation(yield* openRevocationStore(settings))
    return {
      settings,
      revocation,
      where: settings._tag === "Sql" ? `, in ${yield* placeOfSql(settings.settings)}` : ""
    }
  }
)

export const setAStore = "Set [token.store] path or url, or [redis] url or REDIS_URL, as the service has it"
