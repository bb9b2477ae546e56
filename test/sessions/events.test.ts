import { AuthAudit, RevocationMemory, TokenAuth } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { Sessions } from "effect-token-auth/sessions"
import { expect } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { it } from "../support/it.js"
import { openSessions, sessionLayers } from "../support/sessions.js"
import { secret } from "../support/tokens.js"
import { captureLogs, eventually, quietly } from "../support/world.js"

const options = { grace: 0, maxPerSubject: 1 }
const sessions = Layer.provide(Sessions.layer(options), TokenIssuer.layer({ key: secret }))
const auth = TokenAuth.layer({ key: secret })

const places = {
  "under everything": (sink) => Layer.provide(Layer.merge(sessions, auth), sink),
  "under Sessions alone": (sink) => Layer.merge(Layer.provide(sessions, sink), auth),
  "under TokenAuth alone": (sink) => Layer.merge(sessions, Layer.provide(auth, sink)),
  "beside them": (sink) => Layer.mergeAll(sessions, auth, sink)
}

it.live.each(Object.keys(places))("a sink %s hears once of each start and end, and of no new outcome", (place) =>
  Effect.gen(function* () {
    const [decisions, events] = [[], []]
    const sink = AuthAudit.layer(...[decisions, events].map((all) => (event) => Effect.sync(() => all.push(event))))
    const s = yield* openSessions(Layer.provideMerge(places[place](sink), RevocationMemory))
    const work = Effect.gen(function* () {
      const first = yield* s.start({ sub: "a" })
      yield* Effect.all([s.end(first.sessionId), s.end(first.sessionId)], { concurrency: 2 })
      yield* s.start({ sub: "b" })
      const last = yield* s.start({ sub: "b" })
      yield* Effect.forEach([last, last], s.tryRefresh)
      return first
    })
    const { sessionId } = yield* quietly(Effect.provide(work, s.context))
    yield* eventually(() => events.length === 6)
    expect(events.map(({ sub, type, cause = "" }) => `${sub} ${type} ${cause}`.trim())).toEqual([
      "a started",
      "a ended logout",
      "b started",
      "b ended limit",
      "b started",
      "b ended reuse"
    ])
    expect(events[0]).toEqual({ type: "started", sub: "a", sessionId, time: expect.objectContaining({ _tag: "Utc" }) })
    expect(decisions.map(({ outcome }) => outcome)).toEqual(["revoked"])
  })
)

it.live("layerLog writes them at Info, with no token and no label", () =>
  Effect.gen(function* () {
    const logs = captureLogs()
    const s = yield* logs.provide(openSessions(Layer.provide(sessionLayers(RevocationMemory), AuthAudit.layerLog)))
    const { sessionId } = yield* s.start({ sub: "a\nb" }, { label: "Firefox" })
    yield* eventually(() => logs.matching(/^INFO session/).length === 1)
    const event = JSON.parse(logs.matching(/^INFO session/)[0].slice("INFO session ".length))
    expect(event).toEqual({ type: "started", sub: "a\nb", sessionId, time: expect.stringMatching(/Z$/) })
  })
)
