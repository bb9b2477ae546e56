import { RevocationControl, RevocationMemory, RevocationTest } from "effect-token-auth"
import { describe, expect } from "vitest"
import { provideNow } from "../../src/compat/runtime.js"
import { Context, DateTime, Effect, Fiber, TestClock } from "../effect/core.js"
import { it } from "../support/it.js"
import { at, minute, openSessions, sessionLayers, someone } from "../support/sessions.js"
import { hs256 } from "../support/tokens.js"
import { captureLogs, eventually, outcome, quietly } from "../support/world.js"

const formats = { PASETO: {}, JWT: hs256 }

for (const [format, token] of Object.entries(formats)) {
  const changePasswordThrice = (more, between = Effect.void) =>
    Effect.gen(function* () {
      const [s, user] = [yield* openSessions(sessionLayers(RevocationTest, {}, { ...token, ...more })), someone()]
      let old = yield* s.start(user)
      for (let round = 0; round < 3; round++) {
        yield* s.revocation.revokeSubject(user.sub)
        const first = yield* s.start(user)
        const next = yield* s.refresh(first.refreshToken)
        expect([yield* s.access(first), yield* s.access(next), yield* s.ids(user.sub)]).toEqual([
          "ok",
          "ok",
          [first.sessionId]
        ])
        expect([yield* s.access(old), yield* s.tryRefresh(old)]).toEqual(["TokenRevoked", "RefreshRefused"])
        old = next
        yield* between
      }
    })

  describe(`with ${format}, a login just after revokeSubject works, and the next revokeSubject ends it`, () => {
    it.live("on the wall clock, with no token dated ahead", () => changePasswordThrice({ clockTolerance: 0 }))
    it.effect("on a clock that stands still", () => changePasswordThrice())
    it.effect("on a clock that is moved a little", () => changePasswordThrice({}, TestClock.adjust(1)))
  })
}

it.live("a login waits for a revoker whose clock is a little ahead, and says so when it is far ahead", () =>
  Effect.gen(function* () {
    const [s, user, logs] = [yield* openSessions(sessionLayers(RevocationTest)), someone(), captureLogs()]
    yield* at(Date.now() + 300)(s.revocation.revokeSubject(user.sub))
    expect(yield* s.access(yield* s.start(user))).toBe("ok")
    yield* at(Date.now() + 10 * minute)(s.revocation.revokeSubject(user.sub))
    expect(yield* logs.provide(outcome(s.start(user)))).toBe("RevocationUnavailable")
    expect(logs.matching(/^WARN.*check the clocks/)).toHaveLength(1)
  })
)

it.effect("a login does not need the revocation store", () =>
  Effect.gen(function* () {
    const s = yield* openSessions(sessionLayers(RevocationTest))
    yield* Context.get(s.context, RevocationControl).setOutage(true)
    expect(yield* outcome(s.start(someone()))).toBe("ok")
  })
)

it.live("a login that waits for the next second does not outlive a revokeSubject that comes meanwhile", () =>
  Effect.gen(function* () {
    const [s, user] = [yield* openSessions(sessionLayers(RevocationTest, {}, hs256)), someone()]
    const second = Math.floor(Date.now() / 1000) * 1000
    let [now, looks] = [second + 100, 0]
    yield* at(second + 50)(s.revocation.revokeSubject(user.sub))
    const login = yield* Effect.forkChild(provideNow(outcome(s.start(user)), () => now + ++looks))
    yield* eventually(() => looks > 3)
    yield* at(second + 500)(s.revocation.revokeSubject(user.sub))
    now = second + 1000
    expect([yield* Fiber.join(login), yield* s.ids(user.sub)]).toEqual(["RevocationUnavailable", []])
  }).pipe(quietly)
)

it.effect("a login whose check began before revokeSubject does not start, and its repeat does", () =>
  Effect.gen(function* () {
    const [s, user] = [yield* openSessions(sessionLayers(RevocationMemory)), someone()]
    const before = yield* DateTime.now
    yield* TestClock.adjust(50)
    yield* s.revocation.revokeSubject(user.sub)
    yield* TestClock.adjust(50)
    const starts = [before, new Date(50), yield* DateTime.now].map((checkedSince) =>
      outcome(s.start(user, { checkedSince }))
    )
    expect(yield* quietly(Effect.all(starts))).toEqual(["RevocationUnavailable", "RevocationUnavailable", "ok"])
    expect(yield* s.list(user.sub)).toHaveLength(1)
  })
)
