import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { callback } from "../../compat/runtime.js"
import type { Claims } from "../../model/Claims.js"
import { type AuthConfigError, RevocationUnavailable } from "../../model/errors.js"
import { countCacheLookup } from "../../observability/metrics.js"
import { commandsOn, valueIn } from "../../redis/commands.js"
import { sharedConnection } from "../../redis/sharedConnection.js"
import type { RedisSettings } from "../../settings/redisSettings.js"
import { operation } from "../../support/immediate.js"
import { keptIn } from "../../support/places.js"
import { untilClosed } from "../../support/untilClosed.js"
import { keptPastExpiry, notConfirmed, type RevocationStore, revocationOf } from "../store.js"
import { unanswered } from "../unanswered.js"
import {
  decodeSubject,
  encodeSubject,
  onceKey,
  putOnceScript,
  putSubjectScript,
  putTokenScript,
  subjectKey,
  tokenKey
} from "./entries.js"
import { batchingReader, type KeyValue } from "./reader.js"
import { trackedCache } from "./tracking.js"

type Check = ReturnType<RevocationStore["check"]>

export const makeRedisStore = (settings: RedisSettings): Effect.Effect<RevocationStore, AuthConfigError, Scope.Scope> =>
  Effect.gen(function* () {
    const { prefix, onError } = settings
    const connection = yield* sharedConnection(settings)
    const { single, health } = connection
    const read = batchingReader(connection)
    const cache = settings.cache && single ? yield* trackedCache(single, prefix, health, yield* untilClosed) : undefined

    const revocationCommands = commandsOn(connection, notConfirmed)
    const commands = commandsOn(connection, new RevocationUnavailable().message)

    const write = (
      script: string,
      key: string,
      value: string,
      lifetime: number
    ): Effect.Effect<void, RevocationUnavailable> =>
      Effect.ensuring(
        Effect.map(
          revocationCommands.evaluateAtAll(script, key, value, Number.isFinite(lifetime) ? lifetime : -1),
          connection.wrote
        ),
        Effect.sync(() => cache?.invalidate(key))
      )

    const verdict = (claims: Claims, token: KeyValue, subject: KeyValue): Check => {
      const revoked = revocationOf(
        claims,
        token ?? undefined,
        typeof subject === "string" ? decodeSubject(subject) : undefined
      )
      if (revoked !== undefined) return revoked
      if (token !== undefined && subject !== undefined) return Effect.void
      return unanswered(claims, onError)
    }

    const ask = (claims: Claims): Check =>
      callback((resume) => {
        const keys = [tokenKey(prefix, claims.tokenId), subjectKey(prefix, claims.sub)] as const
        const [keepToken, keepSubject] = [cache?.expect(keys[0]), cache?.expect(keys[1])]
        read(...keys, (token, subject) => {
          keepToken?.(token)
          keepSubject?.(subject)
          resume(verdict(claims, token, subject))
        })
      })

    const recall = operation((claims: Claims, { context }): Check => {
      const now = performance.now()
      const token = cache?.get(tokenKey(prefix, claims.tokenId), now)
      const subject = cache?.get(subjectKey(prefix, claims.sub), now)
      const known = token !== undefined && subject !== undefined
      countCacheLookup("revocations", known ? "hit" : "miss", context)
      return known ? verdict(claims, token, subject) : ask(claims)
    })

    return keptIn<RevocationStore>("Redis", {
      putToken: (tokenId, reason, lifetime) => write(putTokenScript, tokenKey(prefix, tokenId), reason, lifetime),
      putSubject: (sub, entry, lifetime) =>
        write(putSubjectScript, subjectKey(prefix, sub), encodeSubject(entry), lifetime),
      putOnce: (key, value, lifetime) =>
        Effect.map(commands.evaluateAtAll(putOnceScript, onceKey(prefix, key), value, lifetime), (replies) =>
          replies.map(valueIn).find((found) => found !== undefined)
        ),
      clockMargin: keptPastExpiry,
      check: cache === undefined ? ask : recall
    })
  })
