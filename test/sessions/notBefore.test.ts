import { RevocationMemory } from "effect-token-auth"
import { expect } from "vitest"
import { makeMemorySessionStore } from "../../src/sessions/memoryStore.js"
import { ambientSessionSettings } from "../../src/settings/sessionSettings.js"
import { DateTime, Effect, TestClock } from "../effect/core.js"
import { it } from "../support/it.js"
import { minute, openSessions, sessionLayers, someone } from "../support/sessions.js"
import { captureLogs, outcome, withSettings } from "../support/world.js"

it.effect.each([new Date(minute), DateTime.makeUnsafe(minute), "1970-01-01T01:01:00+01:00"])(
  "sessions from before not_before are over, however lately they were refreshed (%#)",
  (notBefore) =>
    Effect.gen(function* () {
      const [store, user] = [yield* makeMemorySessionStore, someone()]
      const old = yield* openSessions(sessionLayers(RevocationMemory, { store }))
      const first = yield* old.start(user)
      yield* TestClock.adjust(minute)
      const [early, late] = [yield* old.refresh(first.refreshToken), yield* old.start(user)]

      const s = yield* openSessions(sessionLayers(RevocationMemory, { store, notBefore }))
      expect(yield* s.ids(user.sub)).toEqual([late.sessionId])
      expect((yield* Effect.flip(s.refresh(early.refreshToken))).detail).toMatch(/not_before/)
      expect([yield* s.access(early), yield* old.tryRefresh(early), yield* s.tryRefresh(late)]).toEqual([
        "TokenRevoked",
        "RefreshRefused",
        "ok"
      ])
    }).pipe(captureLogs().provide)
)

it.effect("until that time nobody logs in, and the log says why", () =>
  Effect.gen(function* () {
    const logs = captureLogs()
    const s = yield* logs.provide(openSessions(sessionLayers(RevocationMemory, { notBefore: new Date(minute) })))
    expect(yield* logs.provide(outcome(s.start(someone())))).toBe("RevocationUnavailable")
    expect(logs.matching(/^WARN.*not_before is still to come/)).toHaveLength(2)
    yield* TestClock.adjust(minute)
    expect(yield* outcome(s.start(someone()))).toBe("ok")
  })
)

const read = (written, variables) =>
  withSettings(
    `[token.session]\n${written && `not_before = ${written}`}`,
    {},
    variables
  )(
    Effect.match(ambientSessionSettings, {
      onSuccess: ({ notBefore }) => notBefore,
      onFailure: ({ message }) => message
    })
  )

it.live("it is a time with an offset, as TOML's own, as text or as a variable", () =>
  Effect.gen(function* () {
    const time = Date.UTC(2020, 0, 2, 3)
    for (const written of ["2020-01-02T03:00:00Z", "2020-01-02 05:00:00+02:00", '"2020-01-02 03:00:00Z"'])
      expect(yield* read(written)).toBe(time)
    expect(yield* read("", { TOKEN_SESSION_NOT_BEFORE: "2020-01-02T03:00:00Z" })).toBe(time)
    for (const written of [
      "2020-01-02T03:00:00",
      "2020-01-02",
      "03:00:00",
      '"2020-01-02T03:00:00"',
      "1577934000",
      '"now"'
    ])
      expect(yield* read(written)).toMatch(/not_before .* must be a time with its offset/)
  })
)
