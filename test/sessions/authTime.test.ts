import { RevocationMemory } from "effect-token-auth"
import { expect } from "vitest"
import { Effect, TestClock } from "../effect/core.js"
import { it } from "../support/it.js"
import { minute, openSessions, sessionLayers, someone } from "../support/sessions.js"

const timesOf = (atLogin, claims) =>
  Effect.gen(function* () {
    const s = yield* openSessions(sessionLayers(RevocationMemory, { claims }))
    const timeOf = (tokens) => Effect.map(s.claimsOf(tokens), ({ custom }) => custom.auth_time)
    yield* TestClock.adjust(100_900)
    const first = yield* s.start(someone(atLogin))
    const atStart = yield* timeOf(first)
    yield* TestClock.adjust(minute)
    return [atStart, yield* timeOf(yield* s.refresh(first.refreshToken))]
  })

it.effect.each([
  [{}, 100],
  [{ auth_time: undefined }, 100],
  [{ auth_time: 7 }, 7],
  [{ custom: { auth_time: 7 } }, 7],
  [{ custom: { auth_time: 9000 } }, 100]
])("auth_time is the login's second, unless the app gives its own: %j", ([atLogin, time]) =>
  Effect.map(timesOf(atLogin), (times) => expect(times).toEqual([time, time]))
)

it.effect.each([{}, { auth_time: 160 }, { custom: { auth_time: 160 } }])(
  "no refresh moves it, though claims answers %j",
  (more) =>
    Effect.map(
      timesOf({ auth_time: 7 }, ({ sub }) => Effect.succeedSome({ sub, ...more })),
      (times) => expect(times).toEqual([7, 7])
    )
)
