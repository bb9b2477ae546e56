import { RequiredClaims, RevocationMemory } from "effect-token-auth"
import { SessionClaims } from "effect-token-auth/sessions"
import { describe, expect } from "vitest"
import { Cause, Effect, Layer, Schema } from "../effect/core.js"
import { faultyStore, instanceOn } from "../support/faultyStore.js"
import { it } from "../support/it.js"
import { at, day, minute, second, someone } from "../support/sessions.js"
import { captureLogs, quietly } from "../support/world.js"

const test = (title, body, options = {}) =>
  it.live(title, () =>
    Effect.gen(function* () {
      const store = yield* faultyStore
      yield* body(yield* instanceOn(store, options), store, Date.now())
    }).pipe(quietly)
  )

it.live("a login never ends itself or a later one, wherever the store lists it", () =>
  Effect.gen(function* () {
    const [store, user] = [yield* faultyStore, someone()]
    const other = yield* instanceOn(store, { maxPerSubject: 1 })
    const later = yield* other.start(user)
    const add = (...values) => Effect.map(store.add(...values), (ids) => ids.toReversed())
    const s = yield* instanceOn({ ...store, add }, { maxPerSubject: 1 })
    const own = yield* s.start(user)
    expect([yield* s.tryRefresh(own), yield* other.tryRefresh(later)]).toEqual(["ok", "ok"])
  }).pipe(quietly)
)

describe("with reads from a replica that lags", () => {
  test("the newest token is not taken for reuse, and an older one still is", function* (s, store) {
    const first = yield* s.start(someone())
    yield* store.lag(first.sessionId)
    const last = yield* s.refresh((yield* s.refresh(first.refreshToken)).refreshToken)
    yield* store.lag(last.sessionId)
    expect([yield* s.access(last), yield* s.tryRefresh(first), yield* s.access(last)]).toEqual([
      "ok",
      "RefreshRefused",
      "TokenRevoked"
    ])
  })

  test("a session is not taken for idle", function* (s, store, now) {
    const first = yield* at(now)(s.start(someone()))
    yield* store.lag(first.sessionId)
    yield* at(now + 7 * day - second)(s.refresh(first.refreshToken))
    expect(yield* at(now + 7 * day)(s.tryRefresh(first))).toBe("ok")
  })

  test("a session that it lacks is refreshed, listed and ended", function* (s, store) {
    const user = someone()
    yield* store.lag()
    const next = yield* s.refresh((yield* s.start(user)).refreshToken)
    expect(yield* s.ids(user.sub)).toEqual([next.sessionId])
    yield* s.endAll(user.sub)
    expect(yield* s.access(next)).toBe("TokenRevoked")
  })
})

for (const [change, later] of [
  [{ grace: "1 hour" }, 20 * minute],
  [{ accessLifetime: "1 hour" }, second]
]) {
  test(`after a deploy with ${JSON.stringify(change)}, a repeat gets a whole lifetime, and the end covers it`, function* (s, store, now) {
    const first = yield* at(now)(s.start(someone()))
    yield* at(now)(s.refresh(first.refreshToken))
    const deployed = yield* instanceOn(store, change)
    const again = yield* at(now + later)(deployed.refresh(first.refreshToken))
    expect(again.expiresIn).toBe(change.grace ? 900 : 3600)
    yield* at(now + later)(deployed.end(first.sessionId))
    expect(yield* at(now + later + again.expiresIn * second - 1)(deployed.access(again))).toBe("TokenRevoked")
  })
}

describe("a refresh that got 503", () => {
  for (const [step, name] of ["read", "rotation"].entries()) {
    for (const grace of [30 * second, 0]) {
      test(
        `at its ${name} works on another instance a day later, and a grace of ${grace} begins only then`,
        function* (s, store, now) {
          const first = yield* at(now)(s.start(someone()))
          store.freeze(step)
          expect(yield* at(now)(s.tryRefresh(first))).toBe("RevocationUnavailable")
          yield* store.thaw()
          const [other, then] = [yield* instanceOn(store, { grace }), now + day]
          const next = yield* at(then)(other.refresh(first.refreshToken))
          expect([next.expiresIn, yield* at(then)(other.access(next))]).toEqual([900, "ok"])
          if (grace > 0)
            expect((yield* at(then + grace - 1)(s.refresh(first.refreshToken))).refreshToken).toBe(next.refreshToken)
          expect(yield* at(then + grace)(Effect.all([s.tryRefresh(first), s.access(next)]))).toEqual([
            "RefreshRefused",
            "TokenRevoked"
          ])
        },
        { grace }
      )
    }
  }

  for (const [when, expected] of [
    [30 * second - 1, "ok"],
    [30 * second, "RefreshRefused"],
    [-1, "RefreshRefused"]
  ]) {
    test(`${when} ms after an answered rotation is judged by that moment: ${expected}`, function* (s, store, now) {
      const [first, other] = [yield* at(now - 1)(s.start(someone())), yield* instanceOn(store)]
      const rotate = at(now)(other.refresh(first.refreshToken))
      if (when > 0) yield* rotate
      store.freeze()
      expect(yield* at(now + when)(s.tryRefresh(first))).toBe("RevocationUnavailable")
      yield* store.thaw()
      if (when < 0) yield* rotate
      expect(yield* at(now + day)(s.tryRefresh(first))).toBe(expected)
      expect(yield* at(now + day + minute)(s.tryRefresh(first))).toBe("RefreshRefused")
    })
  }

  test("twice in a row still works", function* (s, store, now) {
    const first = yield* at(now)(s.start(someone()))
    for (const time of [now, now + day]) {
      store.freeze(1)
      expect(yield* at(time)(s.tryRefresh(first))).toBe("RevocationUnavailable")
      yield* store.thaw()
    }
    expect(yield* at(now + 2 * day)((yield* instanceOn(store)).tryRefresh(first))).toBe("ok")
  })
})

test("a store that fails after it has confirmed the rotation does not fail the refresh", function* (s, store, now) {
  const first = yield* at(now)(s.start(someone()))
  store.freeze(2)
  const next = yield* at(now)(s.refresh(first.refreshToken))
  yield* store.thaw({ lost: true })
  yield* at(now)(s.refresh(next.refreshToken))
  expect(yield* at(now)(s.tryRefresh(first))).toBe("RefreshRefused")
})

describe("with late_retry", () => {
  const lateRetry = { lateRetry: true }

  test(
    "a phone that lost an answer and slept gets a new token, and the lost one is then reuse",
    function* (s, _, now) {
      const first = yield* at(now)(s.start(someone()))
      const lost = yield* at(now)(s.refresh(first.refreshToken))
      const awake = at(now + day)
      const [next, twin] = yield* awake(
        Effect.all([s.refresh(first.refreshToken), s.refresh(first.refreshToken)], { concurrency: 2 })
      )
      expect([next.refreshToken === lost.refreshToken, twin.refreshToken, yield* awake(s.access(next))]).toEqual([
        false,
        next.refreshToken,
        "ok"
      ])
      expect(yield* awake(Effect.all([s.tryRefresh(lost), s.access(next)]))).toEqual(["RefreshRefused", "TokenRevoked"])
    },
    lateRetry
  )

  test(
    "a token whose successor has been used is reuse",
    function* (s, _, now) {
      const first = yield* at(now)(s.start(someone()))
      const last = yield* at(now)(Effect.flatMap(s.refresh(first.refreshToken), (next) => s.refresh(next.refreshToken)))
      expect(yield* at(now + minute)(Effect.all([s.tryRefresh(first), s.access(last)]))).toEqual([
        "RefreshRefused",
        "TokenRevoked"
      ])
    },
    lateRetry
  )
})

describe("after a deploy under which a login's claims make no token", () => {
  const required = RequiredClaims.layer(Schema.Struct({ tenant: Schema.String }))

  test("a new required claim ends the sessions that lack it, and the log names it", function* (s, store) {
    const [lacking, fitting, logs] = [
      yield* s.start(someone()),
      yield* s.start(someone({ tenant: "a" })),
      captureLogs()
    ]
    const deployed = yield* instanceOn(store, {}, Layer.merge(RevocationMemory, required))
    expect(yield* logs.provide(Effect.forEach([lacking, fitting], deployed.tryRefresh))).toEqual([
      "RefreshRefused",
      "ok"
    ])
    expect([
      yield* deployed.access(fitting),
      yield* s.tryRefresh(lacking),
      logs.matching(/^WARN.*"tenant"/).length
    ]).toEqual(["ok", "RefreshRefused", 1])
  })

  test("so does a mapping that gives one of its custom claims a meaning", function* (s, store) {
    const tokens = yield* s.start(someone({ custom: { groups: ["admin"] } }))
    const deployed = yield* instanceOn(store, {}, RevocationMemory, { claims: { roles: "groups" } })
    expect(yield* deployed.tryRefresh(tokens)).toBe("RefreshRefused")
  })

  test("a slip in the app's own claims stays a defect, and costs no login", function* (s) {
    const tokens = yield* s.start(someone())
    const slip = SessionClaims.layer((atLogin) => Effect.succeedSome({ ...atLogin, roles: 7 }))
    const { cause } = yield* Effect.exit(Effect.provide(s.refresh(tokens.refreshToken), slip))
    expect([Cause.pretty(cause), yield* s.tryRefresh(tokens)]).toEqual([expect.stringContaining("Can't issue"), "ok"])
  })
})
