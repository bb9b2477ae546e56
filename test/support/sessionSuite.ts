import { setImmediate as nextTurn } from "node:timers/promises"
import { expect } from "vitest"
import { Cause, DateTime, Effect, Redacted } from "../effect/core.js"
import { it } from "./it.js"
import { at, day, minute, openSessions, second, someone } from "./sessions.js"
import { quietly } from "./world.js"

const together = (effects) => Effect.all(effects, { concurrency: "unbounded" })
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))
const distinct = (all, field) => new Set(all.map((one) => one[field])).size

/** What `Sessions` must do on any store. `layerFor` gives all layers of an app with these options. */
export const sessionSuite = (layerFor) => {
  const test = (title, body, options = {}) =>
    it.live(title, () =>
      quietly(
        Effect.flatMap(openSessions(layerFor(options)), (sessions) =>
          Effect.gen(() => body(sessions, someone(), Date.now()))
        )
      )
    )

  test("a login gives tokens that work, and a refresh gives the next with the same claims", function* (s, user) {
    const first = yield* s.start({ ...user, roles: ["admin"], tenant: "acme", custom: { sid: "chosen", plan: [] } })
    const next = yield* s.refresh(Redacted.make(first.refreshToken))
    expect(next).toEqual({
      accessToken: expect.any(String),
      refreshToken: expect.any(String),
      expiresIn: 900,
      sessionId: first.sessionId
    })
    expect(next.refreshToken).not.toBe(first.refreshToken)
    const claims = [yield* s.claimsOf(first), yield* s.claimsOf(next)]
    for (const one of claims) {
      expect(one).toMatchObject({ ...user, roles: ["admin"] })
      expect(one.custom).toEqual({ tenant: "acme", plan: [], sid: first.sessionId, auth_time: expect.any(Number) })
    }
    expect(distinct(claims, "tokenId")).toBe(2)
  })

  test("simultaneous refreshes all get the same next token", function* (s, user) {
    let tokens = yield* s.start(user)
    for (let round = 0; round < 5; round++) {
      const answers = yield* together(times(20, () => s.refresh(tokens.refreshToken)))
      expect(distinct([tokens, ...answers], "refreshToken")).toBe(2)
      expect(new Set(yield* Effect.forEach(answers, s.access))).toEqual(new Set(["ok"]))
      tokens = answers[0]
    }
  })

  test("a lost answer can be asked for again within grace, which that does not prolong", function* (s, user, now) {
    const first = yield* at(now)(s.start(user))
    const lost = yield* at(now)(s.refresh(first.refreshToken))
    const again = yield* at(now + 30 * second - 1)(s.refresh(first.refreshToken))
    expect(again).toMatchObject({ refreshToken: lost.refreshToken, expiresIn: 900 })
    expect(yield* at(now + 30 * second)(s.tryRefresh(first))).toBe("RefreshRefused")
    expect(yield* s.tryRefresh(lost)).toBe("RefreshRefused")
    for (const tokens of [first, lost, again]) expect(yield* s.access(tokens)).toBe("TokenRevoked")
  })

  test("an older token ends its session at once, and no other", function* (s, user) {
    const [other, first] = [yield* s.start(user), yield* s.start(user)]
    const next = yield* s.refresh(first.refreshToken)
    const last = yield* s.refresh(next.refreshToken)
    expect(yield* s.tryRefresh(first)).toBe("RefreshRefused")
    for (const tokens of [first, next, last]) expect(yield* s.access(tokens)).toBe("TokenRevoked")
    expect([yield* s.tryRefresh(last), yield* s.access(other), yield* s.tryRefresh(other)]).toEqual([
      "RefreshRefused",
      "ok",
      "ok"
    ])
  })

  test(
    "with no grace, only one of two simultaneous refreshes succeeds",
    function* (s, user) {
      const first = yield* s.start(user)
      expect((yield* together([s.tryRefresh(first), s.tryRefresh(first)])).toSorted()).toEqual(["RefreshRefused", "ok"])
      expect(yield* s.ids(user.sub)).toEqual([])
    },
    { grace: 0 }
  )

  test("a made-up token that names a real session ends nothing", function* (s, user) {
    const [real, own] = [yield* s.start(user), yield* s.start(someone())]
    const text = real.refreshToken
    const bytesOf = ({ refreshToken }) => Buffer.from(refreshToken.slice(8), "base64url")
    const madeUp = [
      ...times(
        text.length,
        (index) => text.slice(0, index) + (text[index] === "A" ? "B" : "A") + text.slice(index + 1)
      ),
      text.slice(0, 8) +
        Buffer.concat([bytesOf(real).subarray(0, 16), bytesOf(own).subarray(16)]).toString("base64url"),
      ...[text.slice(0, -1), `${text}=`, ` ${text}`, real.sessionId, real.accessToken, "", undefined]
    ]
    for (const refreshToken of madeUp) {
      expect(yield* s.tryRefresh({ refreshToken })).toBe("RefreshRefused")
      yield* s.endByRefreshToken(refreshToken)
    }
    expect([yield* s.access(real), yield* s.tryRefresh(real)]).toEqual(["ok", "ok"])
  })

  test("end takes claims, an id or any refresh token, ends every access token, and can be repeated", function* (s, user) {
    const ways = [
      (_, claims) => s.end(claims),
      ({ sessionId }) => s.end(sessionId),
      ({ refreshToken }) => s.endByRefreshToken(refreshToken)
    ]
    const other = yield* s.start(user)
    for (const end of ways) {
      const first = yield* s.start(user)
      const [claims, next] = [yield* s.claimsOf(first), yield* s.refresh(first.refreshToken)]
      yield* end(first, claims)
      yield* end(first, claims)
      for (const tokens of [first, next])
        expect([yield* s.access(tokens), yield* s.tryRefresh(tokens)]).toEqual(["TokenRevoked", "RefreshRefused"])
    }
    expect(yield* s.ids(user.sub)).toEqual([other.sessionId])
  })

  test("the ids kept are bounded, and still no access token outlives the end", function* (s, user) {
    const all = [yield* s.start(user)]
    while (all.length < 40) all.push(yield* s.refresh(all.at(-1).refreshToken))
    expect(yield* Effect.forEach(all, s.access)).toEqual(times(40, (index) => (index < 24 ? "TokenRevoked" : "ok")))
    yield* s.end(all[0].sessionId)
    expect(new Set(yield* Effect.forEach(all, s.access))).toEqual(new Set(["TokenRevoked"]))
  })

  test("endAll spares the one that it is told to, and other subjects", function* (s, user) {
    const [kept, ...rest] = yield* together(times(5, () => s.start(user)))
    const neighbour = yield* s.start({ sub: `${user.sub}0` })
    yield* s.endAll(user.sub, { except: kept.sessionId })
    for (const tokens of rest)
      expect([yield* s.access(tokens), yield* s.tryRefresh(tokens)]).toEqual(["TokenRevoked", "RefreshRefused"])
    expect([yield* s.access(kept), yield* s.ids(user.sub)]).toEqual(["ok", [kept.sessionId]])
    yield* s.endAll(user.sub)
    expect([yield* s.access(kept), yield* s.access(neighbour)]).toEqual(["TokenRevoked", "ok"])
  })

  test("revokeSubject ends the sessions that began before it, whichever token it spares", function* (s, user, now) {
    const old = yield* at(now - 2)(s.start(user))
    yield* at(now - 1)(s.revocation.revokeSubject(user.sub, { except: (yield* s.claimsOf(old)).tokenId }))
    const fresh = yield* s.start(user)
    expect(yield* s.ids(user.sub)).toEqual([fresh.sessionId])
    expect([yield* s.tryRefresh(old), yield* s.tryRefresh(fresh)]).toEqual(["RefreshRefused", "ok"])
  })

  test("a refresh that races with an end never yields a token that works", function* (s) {
    const ends = [
      ({ sessionId }) => s.end(sessionId),
      (_, sub) => s.endAll(sub),
      (_, sub) => s.revocation.revokeSubject(sub)
    ]
    for (let round = 0; round < 45; round++) {
      const user = someone()
      const all = [yield* s.start(user)]
      const refreshing = Effect.forever(
        Effect.tap(
          Effect.suspend(() => s.refresh(all.at(-1).refreshToken)),
          (next) => Effect.promise(() => nextTurn(all.push(next)))
        )
      )
      const [refusal] = yield* together([
        Effect.flip(refreshing),
        Effect.andThen(Effect.sleep(round % 4), ends[round % 3](all[0], user.sub))
      ])
      expect(refusal._tag).toBe("RefreshRefused")
      expect(new Set(yield* Effect.forEach(all, s.access))).toEqual(new Set(["TokenRevoked"]))
    }
  })

  test("list gives each session's id, label, start and last use, the latest first", function* (s, user, now) {
    const laptop = yield* at(now)(s.start(user, { label: 'Zoë\'s "laptop" 💻' }))
    const phone = yield* at(now + 1)(s.start(user))
    yield* at(now + 5)(s.refresh(laptop.refreshToken))
    const time = (offset) => DateTime.makeUnsafe(now + offset)
    expect(yield* s.list(user.sub)).toEqual([
      { sessionId: laptop.sessionId, label: 'Zoë\'s "laptop" 💻', startedAt: time(0), lastUsedAt: time(5) },
      { sessionId: phone.sessionId, label: undefined, startedAt: time(1), lastUsedAt: time(1) }
    ])
    yield* at(now + 6)(s.start(user, { label: "x".repeat(100_000) }))
    expect((yield* s.list(user.sub))[0].label).toHaveLength(256)
  })

  test("a session that is idle for too long is over", function* (s, user, now) {
    const [idle, used] = yield* at(now)(Effect.all([s.start(user), s.start(user)]))
    expect(yield* at(now + 7 * day - 1)(s.tryRefresh(used))).toBe("ok")
    expect(yield* at(now + 7 * day)(s.ids(user.sub))).toEqual([used.sessionId])
    expect(yield* at(now + 7 * day)(s.tryRefresh(idle))).toBe("RefreshRefused")
  })

  test("nothing outlives max_lifetime", function* (s, user, now) {
    let tokens = yield* at(now)(s.start(user))
    const end = now + 30 * day
    for (const time of [6, 12, 18, 24].map((days) => now + days * day).concat(end - minute))
      tokens = yield* at(time)(s.refresh(tokens.refreshToken))
    expect(tokens.expiresIn).toBe(60)
    expect(yield* at(end - 1)(s.access(tokens))).toBe("ok")
    expect(yield* at(end)(Effect.all([s.access(tokens), s.tryRefresh(tokens)]))).toEqual([
      "TokenExpired",
      "RefreshRefused"
    ])
  })

  test(
    "a session that has lapsed can still be ended, with its access token",
    function* (s, user, now) {
      const tokens = yield* at(now)(s.start(user))
      yield* at(now + 5 * minute)(s.endAll(user.sub))
      expect(yield* at(now + 5 * minute)(s.access(tokens))).toBe("TokenRevoked")
    },
    { idleLifetime: "1 second" }
  )

  test(
    "beyond max_per_subject the least recently used ends, also when logins come at once",
    function* (s, user, now) {
      const [a, b, c] = yield* Effect.all(times(3, (index) => at(now - 10 + index)(s.start(user))))
      yield* at(now - 5)(s.refresh(a.refreshToken))
      const d = yield* at(now - 4)(s.start(user))
      expect(yield* s.ids(user.sub)).toEqual([d, a, c].map(({ sessionId }) => sessionId))
      expect([yield* s.access(b), yield* s.tryRefresh(b)]).toEqual(["TokenRevoked", "RefreshRefused"])

      const crowd = yield* at(now)(together(times(20, () => s.start(user))))
      expect((yield* Effect.forEach([a, c, d, ...crowd], s.access)).filter((status) => status === "ok")).toHaveLength(3)
    },
    { maxPerSubject: 3 }
  )

  test("bad arguments are defects, and leave nothing behind", function* (s, user) {
    const calls = [
      s.start({ sub: "" }),
      s.start({ ...user, jti: "mine" }),
      s.start({ ...user, exp: 1 }),
      s.endAll(undefined),
      s.list("")
    ]
    for (const call of calls) expect(Cause.pretty((yield* Effect.exit(call)).cause)).toContain("IllegalArgument")
    expect(yield* s.ids(user.sub)).toEqual([])
  })
}
