import {
  AuthAudit,
  makeRevocation,
  Revocation,
  RevocationControl,
  RevocationMemory,
  RevocationTest,
  RevocationUnavailable,
  TokenAuth
} from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { endOwnSession, SessionClaims, Sessions, SessionsLive, SessionsTest } from "effect-token-auth/sessions"
import { TokenAuthTest, withClaims } from "effect-token-auth/testing"
import { describe, expect } from "vitest"
import { makeMemoryStore } from "../../src/revocation/memory.js"
import { Context, Deferred, Effect, Fiber, Layer, Option, TestClock } from "../effect/core.js"
import { it } from "../support/it.js"
import { at, minute, openSessions, sessionLayers, someone } from "../support/sessions.js"
import { hs256, secret } from "../support/tokens.js"
import { captureLogs, eventually, metricCount, outcome, quietly, startupError, withSettings } from "../support/world.js"

const testLayers = SessionsTest.pipe(Layer.provideMerge(TokenAuthTest), Layer.provideMerge(RevocationTest))

/** Sessions on a revocation store of which the test replaces a part. */
const onStore = (change) =>
  Effect.flatMap(makeMemoryStore, (store) =>
    openSessions(sessionLayers(Layer.succeed(Revocation, makeRevocation({ ...store, ...change(store) }))))
  )

describe("with Revocation", () => {
  it.effect("SessionsTest follows TestClock, and an outage does not use the token up", () =>
    Effect.gen(function* () {
      const s = yield* openSessions(testLayers)
      const { setOutage } = Context.get(s.context, RevocationControl)
      const tokens = yield* s.start(someone())
      yield* TestClock.adjust("15 minutes")
      expect(yield* s.access(tokens)).toBe("TokenExpired")
      yield* setOutage(true)
      expect(yield* s.tryRefresh(tokens)).toBe("RevocationUnavailable")
      yield* setOutage(false)
      yield* TestClock.adjust("1 minute")
      expect(yield* s.access(yield* s.refresh(tokens.refreshToken))).toBe("ok")
    })
  )

  it.effect("a refresh while revokeSubject's entry is on its way gives a token that is refused", () =>
    Effect.gen(function* () {
      const [sent, arrives] = [yield* Deferred.make(), yield* Deferred.make()]
      const s = yield* onStore((store) => ({
        putSubject: (...entry) =>
          Effect.all([Deferred.succeed(sent, true), Deferred.await(arrives), store.putSubject(...entry)])
      }))
      const user = someone()
      const first = yield* s.start(user)
      const revoking = yield* Effect.forkChild(s.revocation.revokeSubject(user.sub))
      yield* Deferred.await(sent)
      yield* TestClock.adjust("2 seconds")
      const next = yield* s.refresh(first.refreshToken)
      yield* Deferred.succeed(arrives, true)
      yield* Fiber.join(revoking)
      expect(yield* s.access(next)).toBe("TokenRevoked")
    })
  )

  it.effect("a revokeSubject just after the refresh's check covers its token", () =>
    Effect.gen(function* () {
      let afterCheck = Effect.void
      const s = yield* onStore((store) => ({ check: (claims) => Effect.tap(store.check(claims), () => afterCheck) }))
      const user = someone()
      const first = yield* s.start(user)
      afterCheck = Effect.andThen(s.revocation.revokeSubject(user.sub), TestClock.adjust("2 seconds"))
      expect(yield* s.access(yield* s.refresh(first.refreshToken))).toBe("TokenRevoked")
    })
  )

  it.effect.each(["end", "a refresh"])("an end that failed halfway gives no more tokens, and %s finishes it", (way) =>
    Effect.gen(function* () {
      let isDown = true
      const s = yield* onStore((store) => ({
        putToken: (...entry) => (isDown ? Effect.fail(new RevocationUnavailable()) : store.putToken(...entry))
      }))
      const user = someone()
      const first = yield* s.start(user)
      const next = yield* s.refresh(first.refreshToken)
      expect(yield* outcome(s.end(first.sessionId))).toBe("RevocationUnavailable")
      expect([yield* s.tryRefresh(next), yield* s.ids(user.sub)]).toEqual(["RevocationUnavailable", []])
      isDown = false
      expect(yield* way === "end" ? outcome(s.end(first.sessionId)) : s.tryRefresh(next)).toBe(
        way === "end" ? "ok" : "RefreshRefused"
      )
      expect([yield* s.access(first), yield* s.access(next)]).toEqual(["TokenRevoked", "TokenRevoked"])
    })
  )

  it.effect("the revocation lasts as long as the token of a repeated refresh", () =>
    Effect.gen(function* () {
      const s = yield* openSessions(testLayers)
      const first = yield* s.start(someone())
      yield* s.refresh(first.refreshToken)
      yield* TestClock.adjust("29 seconds")
      const again = yield* s.refresh(first.refreshToken)
      yield* s.end(first.sessionId)
      yield* TestClock.adjust(899_999)
      expect(yield* s.access(again)).toBe("TokenRevoked")
    })
  )

  it.effect("a token that only names another's session ends itself alone", () =>
    Effect.gen(function* () {
      const s = yield* openSessions(testLayers)
      const victim = yield* s.start(someone())
      const accessToken = yield* Context.get(s.context, TokenIssuer).issue(someone({ sid: victim.sessionId }))
      yield* s.end(yield* s.claimsOf({ accessToken }))
      expect([yield* s.access({ accessToken }), yield* s.access(victim)]).toEqual(["TokenRevoked", "ok"])
    })
  )

  it.live("JWTs with other claim names work too", () =>
    Effect.gen(function* () {
      const s = yield* openSessions(
        sessionLayers(RevocationMemory, {}, { ...hs256, claims: { jti: "uti", sub: "oid" } })
      )
      const next = yield* s.refresh((yield* s.start(someone())).refreshToken)
      yield* s.end(next.sessionId)
      expect(yield* s.access(next)).toBe("TokenRevoked")
    })
  )
})

describe("SessionClaims", () => {
  const asking = (current) => openSessions(Layer.provide(testLayers, SessionClaims.layer(current)))

  it.effect("gives each refresh the present claims, from under the layer or beside it", () =>
    Effect.gen(function* () {
      const promote = (atLogin, sessionId) => Effect.succeedSome({ ...atLogin, roles: [...atLogin.roles, sessionId] })
      const [under, beside] = [yield* asking(promote), yield* openSessions(Layer.fresh(testLayers))]
      for (const [s, provide] of [
        [under, (effect) => effect],
        [beside, Effect.provide(SessionClaims.layer(promote))]
      ]) {
        const { refreshToken, sessionId } = yield* s.start(someone({ roles: ["member"] }))
        expect((yield* s.claimsOf(yield* provide(s.refresh(refreshToken)))).roles).toEqual(["member", sessionId])
      }
    })
  )

  it.effect("may refuse, which ends the session", () =>
    Effect.gen(function* () {
      const s = yield* asking(() => Effect.succeed(Option.none()))
      const tokens = yield* s.start(someone())
      expect([yield* s.tryRefresh(tokens), yield* s.access(tokens)]).toEqual(["RefreshRefused", "TokenRevoked"])
    })
  )

  it.live.each([
    ["fails", () => Effect.fail(new Error("password=hunter2"))],
    ["throws", () => JSON.parse("hunter2")],
    ["hangs", () => Effect.uninterruptible(Effect.never)]
  ])("when it %s, the token is not used up", ([, broken]) =>
    Effect.gen(function* () {
      let current = broken
      const [s, logs] = [yield* asking((claims) => current(claims)), captureLogs()]
      const tokens = yield* s.start(someone())
      expect(yield* logs.provide(s.tryRefresh(tokens))).toBe("RevocationUnavailable")
      expect([logs.matching(/WARN.*SessionClaims/).length, logs.matching(/hunter2/)]).toEqual([1, []])
      current = Effect.succeedSome
      expect(yield* at(Date.now() + minute)(s.tryRefresh(tokens))).toBe("ok")
    })
  )

  it.effect("can't give a session another subject", () =>
    Effect.gen(function* () {
      const s = yield* asking(() => Effect.succeedSome({ sub: "user:admin" }))
      expect((yield* Effect.exit(s.refresh((yield* s.start(someone())).refreshToken)))._tag).toBe("Failure")
    })
  )

  it.effect("that is so slow that the session moves on twice does not end it", () =>
    Effect.gen(function* () {
      const [asked, answered] = [yield* Deferred.make(), yield* Deferred.make()]
      const s = yield* openSessions(testLayers)
      const slow = SessionClaims.layer((claims) =>
        Effect.as(Effect.all([Deferred.succeed(asked, true), Deferred.await(answered)]), Option.some(claims))
      )
      const first = yield* s.start(someone())
      const late = yield* Effect.forkChild(Effect.provide(s.tryRefresh(first), slow))
      yield* Deferred.await(asked)
      const last = yield* s.refresh((yield* s.refresh(first.refreshToken)).refreshToken)
      yield* Deferred.succeed(answered, true)
      expect([yield* Fiber.join(late), yield* s.tryRefresh(last)]).toEqual(["RevocationUnavailable", "ok"])
    })
  )
})

describe("signals", () => {
  const places = {
    Sessions: (sink) => Layer.provideMerge(Layer.provide(SessionsTest, sink), TokenAuthTest),
    "TokenAuth alone": (sink) => Layer.provideMerge(SessionsTest, Layer.provide(TokenAuthTest, sink)),
    both: (sink) => Layer.provide(Layer.provideMerge(SessionsTest, TokenAuthTest), sink)
  }

  it.effect.each(Object.keys(places))("reuse is a warning, and one event for a sink under %s", (place) =>
    Effect.gen(function* () {
      const [events, logs] = [[], captureLogs()]
      const sink = AuthAudit.layer((event) => Effect.sync(() => events.push(event)))
      const s = yield* openSessions(Layer.provideMerge(places[place](sink), RevocationTest))
      const first = yield* s.start({ sub: "user:\n1" })
      yield* s.refresh(first.refreshToken)
      yield* TestClock.adjust("30 seconds")
      const error = yield* logs.provide(Effect.flip(s.refresh(first.refreshToken)))
      expect([error.detail, JSON.stringify(error)]).toEqual([
        expect.stringContaining("reused"),
        expect.not.stringContaining("reused")
      ])
      expect(logs.matching(/^WARN/)).toEqual([expect.stringContaining('"user:\\n1" was used again')])
      yield* eventually(() => events.length > 0)
      expect(events).toMatchObject([
        { outcome: "revoked", sub: "user:\n1", tokenId: first.sessionId, reason: "refresh token reused" }
      ])
    })
  )

  it.effect("starts, refreshes and ends are counted", () =>
    Effect.gen(function* () {
      const counts = () => [
        metricCount("token_auth_sessions_started_total"),
        ...["rotated", "repeated", "refused"].map((result) =>
          metricCount("token_auth_session_refreshes_total", { result })
        ),
        ...["logout", "reuse"].map((cause) => metricCount("token_auth_sessions_ended_total", { cause }))
      ]
      const [s, before] = [yield* openSessions(testLayers), counts()]
      const [a, b] = [yield* s.start(someone()), yield* s.start(someone())]
      yield* Effect.all([s.tryRefresh(a), s.tryRefresh(a), s.tryRefresh(a), s.end(b.sessionId), s.end(b.sessionId)])
      yield* TestClock.adjust("1 minute")
      yield* quietly(s.tryRefresh(a))
      expect(counts().map((count, index) => count - before[index])).toEqual([2, 1, 2, 1, 1, 1])
    })
  )
})

describe("settings", () => {
  const live = (sessions = SessionsLive) =>
    sessions.pipe(Layer.provideMerge(TokenAuthTest), Layer.provideMerge(RevocationTest))

  it.effect("come from [token.session] and from variables, and memory gets a log line", () =>
    Effect.gen(function* () {
      const logs = captureLogs()
      const toml =
        '[token.session]\naccess_lifetime = "5m"\nidle_lifetime = "90d"\nmax_lifetime = "52w"\n[session]\nmine = 1'
      const s = yield* openSessions(live()).pipe(
        withSettings(toml, {}, { TOKEN_SESSION_ACCESS_LIFETIME: "2m" }),
        logs.provide
      )
      expect([(yield* s.start(someone())).expiresIn, s.refreshExpiresIn]).toEqual([120, 90 * 86_400])
      expect(logs.lines).toEqual([expect.stringMatching(/^INFO .*sessions stay in this process/)])
    })
  )

  it.effect.each([
    ['idle_lifetme = "1h"', {}, /token\.session\.idle_lifetme .*nearest is "idle_lifetime"/],
    ["access_lifetime = 0", {}, /access_lifetime .*from 1000 ms/],
    ["max_per_subject = 0", {}, /max_per_subject .*from 1 to 1000/],
    ["", { TOKEN_SESSION_GRACE: "" }, /TOKEN_SESSION_GRACE must be a duration/]
  ])("%j stops start-up", ([line, variables, message]) =>
    Effect.gen(function* () {
      const error = yield* withSettings(`[token.session]\n${line}`, {}, variables)(startupError(live()))
      expect(error).toMatchObject({ _tag: "AuthConfigError", message: expect.stringMatching(message) })
    })
  )

  it.effect("a misspelt or misplaced option stops start-up", () =>
    Effect.gen(function* () {
      expect((yield* startupError(live(Sessions.layer({ idleLifetme: 1 })))).message).toContain('"idleLifetime"')
      const misplaced = Layer.provide(TokenAuth.layer({ key: secret, session: { grace: 0 } }), RevocationTest)
      expect((yield* startupError(misplaced)).message).toContain("give it to Sessions.layer")
    })
  )
})

it.live("endOwnSession ends the caller's session, and nobody else's", () =>
  Effect.gen(function* () {
    const [s, user] = [yield* openSessions(sessionLayers(RevocationMemory)), someone()]
    const logins = [yield* s.start(user), yield* s.start(someone())]
    const ends = Effect.forEach(logins, ({ sessionId }) => endOwnSession(sessionId))
    expect(yield* ends.pipe(withClaims(user), Effect.provide(s.context))).toEqual([true, false])
    expect(yield* Effect.forEach(logins, s.access)).toEqual(["TokenRevoked", "ok"])
  })
)
