import { RevocationMemory, RevocationUnavailable, TokenAuth } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { Sessions } from "effect-token-auth/sessions"
import { layerEffect } from "../../src/compat/runtime.js"
import { makeMemorySessionStore } from "../../src/sessions/memoryStore.js"
import { makeSessions } from "../../src/sessions/sessionsService.js"
import { sessionSettings } from "../../src/settings/sessionSettings.js"
import { Effect, Layer } from "../effect/core.js"
import { openSessions } from "./sessions.js"
import { secret } from "./tokens.js"

/** The same session store, which can freeze as a server does, or answer its reads from a replica. */
export const faulty = (inner) => {
  let [callsLeft, unanswered, replica] = [Number.POSITIVE_INFINITY, [], undefined]
  const freezing =
    (call) =>
    (...values) =>
      Effect.suspend(() => {
        if (callsLeft-- > 0) return call(...values)
        unanswered.push(call(...values))
        return Effect.fail(new RevocationUnavailable())
      })
  const read = (ids) => (replica === undefined ? inner.read(ids) : Effect.succeed(ids.map((id) => replica[id])))
  return {
    ...Object.fromEntries(Object.entries({ ...inner, read }).map(([name, call]) => [name, freezing(call)])),
    /** After this many more calls, each one fails. */
    freeze: (after = 0) => {
      callsLeft = after
    },
    /** The calls that failed take effect now, unless they are `lost`. */
    thaw: ({ lost = false } = {}) =>
      Effect.suspend(() => {
        const calls = lost ? [] : unanswered
        ;[callsLeft, unanswered] = [Number.POSITIVE_INFINITY, []]
        return Effect.all(calls)
      }),
    /** From now on, reads see these sessions as they are at present, and no others. */
    lag: (...ids) =>
      Effect.map(inner.read(ids), (texts) => {
        replica = Object.fromEntries(ids.map((id, index) => [id, texts[index]]))
      })
  }
}

export const faultyStore = Effect.map(makeMemorySessionStore, faulty)

/** One instance of a service on this store. */
export const instanceOn = (store, options = {}, revocation = RevocationMemory, token = {}) =>
  layerEffect(
    Sessions,
    Effect.flatMap(sessionSettings.settings(options), (settings) => makeSessions(settings, store, { isShared: false }))
  ).pipe(
    Layer.provideMerge(
      Layer.merge(TokenAuth.layer({ key: secret, ...token }), TokenIssuer.layer({ key: secret, ...token }))
    ),
    Layer.provideMerge(revocation),
    openSessions
  )
