import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { AuthConfigError } from "../model/errors.js"
import type { RevocationService } from "../revocation/Revocation.js"
import { storeBehind } from "../revocation/store.js"
import { fromCode, reading, reject } from "../settings/Entry.js"
import type { RedisOptions } from "../settings/redisSettings.js"
import type { SessionSettingsReader } from "../settings/sessionSettings.js"
import type { StoreSettings } from "../settings/storeSettings.js"
import { ownConnection } from "../sql/sharedConnection.js"
import { inMemory, placeOf } from "../support/places.js"
import { valueOrEffect } from "../support/valueOrEffect.js"
import { isObject } from "../util/json.js"
import { makeMemorySessionStore } from "./memoryStore.js"
import { makeRedisSessionStore } from "./redisStore.js"
import type { SessionStore } from "./SessionStore.js"
import { sqlSessionStore } from "./sqlStore.js"

export const openSessionStore = (
  store: StoreSettings | undefined
): Effect.Effect<SessionStore, AuthConfigError, Scope.Scope> => {
  if (store === undefined) return makeMemorySessionStore
  return store._tag === "Redis"
    ? makeRedisSessionStore(store.settings)
    : Effect.map(ownConnection(store.settings), sqlSessionStore)
}

const calls = ["read", "swap", "idsOf", "add", "remove"] as const

/** What the option `store` gives. */
const givenStore = <E, R>(
  option: SessionStore | Effect.Effect<SessionStore, E, R>
): Effect.Effect<SessionStore, E | AuthConfigError, R> =>
  Effect.tap(valueOrEffect<SessionStore, E, R>(option), (store) =>
    reading(() => {
      if (!isObject(store) || calls.some((name) => typeof store[name] !== "function"))
        reject(
          fromCode(store, "store").origin,
          `must be a SessionStore, with ${calls.join(", ")}; or an Effect that makes one, such as SessionStoreSql()`
        )
    })
  )

const storeBesideRedis = reading(() =>
  reject(fromCode(undefined, "store").origin, "can't be used together with the option redis; keep one")
)

/** By the options, or else by what the layer reads. */
export const chosenStore = <E, R>(
  {
    store,
    redis
  }: {
    readonly store?: SessionStore | Effect.Effect<SessionStore, E, R> | undefined
    readonly redis?: RedisOptions | undefined
  },
  read: SessionSettingsReader
): Effect.Effect<SessionStore, E | AuthConfigError, R | Scope.Scope> => {
  if (store === undefined) return Effect.flatMap(read.store(redis), openSessionStore)
  return redis === undefined ? givenStore(store) : storeBesideRedis
}

const lossBetween = (sessions: string | undefined, revocations: string | undefined): string | undefined => {
  if (sessions === revocations) return undefined
  if (sessions === inMemory)
    return "After a restart, or at another instance, a logout by refresh token finds no session, and its access token goes on working"
  if (revocations === inMemory)
    return "After a restart, or at another instance, the access tokens of an ended session work again, and revokeSubject is forgotten"
  // A Postgres that was down at start-up has not said which database it is.
  const mayBeSame =
    sessions === undefined ||
    revocations === undefined ||
    sessions.startsWith(`${revocations} "`) ||
    revocations.startsWith(`${sessions} "`)
  return mayBeSame ? undefined : "Whatever loses one, or does not reach it, leaves a logout half done"
}

/** A logout needs both stores, so the two must last as long and reach as far. */
export const warnOfSplitStores = (store: SessionStore, revocation: RevocationService): Effect.Effect<void> => {
  const [sessions, revocations] = [placeOf(store), placeOf(storeBehind(revocation))]
  const [loss, unknown] = [lossBetween(sessions, revocations), "a store of the app's own"]
  return loss === undefined
    ? Effect.void
    : Effect.logWarning(
        `effect-token-auth: sessions are kept in ${sessions ?? unknown}, and revocations in ${revocations ?? unknown}. ${loss}. Keep both in the same store`
      )
}
