import { createHash } from "node:crypto"
import { Revocation, RevocationMemory, RevocationRedis, RevocationTest, RevocationUnavailable } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { OneTimeTokens } from "effect-token-auth/one-time"
import { Sessions } from "effect-token-auth/sessions"
import { expect, inject } from "vitest"
import { makeMemorySessionStore } from "../src/sessions/memoryStore.js"
import { Cause, Effect, Layer, TestClock } from "./effect/core.js"
import { it } from "./support/it.js"
import { input, openOneTime, worksOnceInTwoProcesses } from "./support/oneTimeSuite.js"
import { freePort, startRedis } from "./support/redis.js"
import { day, openSessions, sessionLayers } from "./support/sessions.js"
import { secret } from "./support/tokens.js"
import { captureLogs, outcome, quietly, running, startupError, withSettings } from "./support/world.js"

it.live.skipIf(!inject("hasRedis"))("one works once in two processes on Redis, which holds none", () =>
  Effect.gen(function* () {
    const { url, cli } = yield* running(startRedis)
    const everything =
      'local all = redis.call("KEYS", "*") return cjson.encode({ all, redis.call("MGET", unpack(all)) })'
    yield* worksOnceInTwoProcesses(
      { REDIS_URL: url, REDIS_TIMEOUT: "20s" },
      Effect.promise(() => cli("EVAL", everything, 0))
    )
  })
)

it.live("it is no access token, refresh token or session, and they are not it", () =>
  Effect.gen(function* () {
    const store = yield* makeMemorySessionStore
    const [s, tokens] = [
      yield* openSessions(sessionLayers(RevocationMemory, { store })),
      yield* openOneTime(RevocationMemory, { store })
    ]
    const given = input()
    const [token, login] = [yield* tokens.issue("reset", given), yield* s.start({ sub: given.sub })]
    expect([
      yield* s.access({ accessToken: token }),
      yield* s.tryRefresh({ refreshToken: token }),
      yield* s.ids(given.sub)
    ]).toEqual(["TokenInvalid:malformed", "RefreshRefused", [login.sessionId]])
    for (const other of Object.values(login))
      expect(yield* outcome(tokens.consume("reset", other))).toBe("OneTimeTokenRefused")
  })
)

it.live("on_error lets neither a link nor a checked login pass a revokeSubject that can't be read", () =>
  Effect.gen(function* () {
    const down = RevocationRedis({ url: `redis://127.0.0.1:${yield* Effect.promise(freePort)}`, onError: "allow" })
    const [s, tokens, given] = [yield* openSessions(sessionLayers(down)), yield* openOneTime(down), input()]
    const token = yield* tokens.issue("reset", given)
    const uses = [
      tokens.peek("reset", token),
      tokens.consume("reset", token),
      s.start({ sub: given.sub }, { checkedSince: new Date() })
    ]
    expect(yield* Effect.forEach(uses, outcome)).toEqual(Array(3).fill("RevocationUnavailable"))
    expect(yield* s.access(yield* s.start({ sub: given.sub }))).toBe("ok")
  }).pipe(quietly)
)

const circular = []
circular.push(circular)

it.effect.each([
  ["", {}, /purpose/],
  ["a", { sub: "" }, /sub/],
  ["a", { expiresIn: 900 }, /milliseconds/],
  ["a", { expiresIn: undefined }, /expiresIn/],
  ["a", { expiresIn: 30 * day + 1 }, /30 days/],
  ["a", { data: "é".repeat(2048) }, /4098 bytes/],
  ["a", { data: circular }, /must be JSON/],
  ["a", { data: () => {} }, /must be JSON/]
])("input beyond the limits is a defect that says which (%#)", ([purpose, change, message]) =>
  Effect.gen(function* () {
    const { cause } = yield* Effect.exit((yield* openOneTime(RevocationMemory)).issue(purpose, input(change)))
    expect(Cause.squash(cause).message).toMatch(message)
  })
)

it.effect("at the limits it works until its last millisecond, on a test's clock and after revokeSubject too", () =>
  Effect.gen(function* () {
    const { issue, peek, revocation } = yield* openOneTime(RevocationTest)
    const given = input({ expiresIn: "30 days", data: "é".repeat(2047) })
    const token = yield* issue("a", given)
    yield* TestClock.setTime(30 * day - 1)
    expect(yield* outcome(peek("a", token))).toBe("ok")
    yield* TestClock.adjust(1)
    expect(yield* outcome(peek("a", token))).toBe("OneTimeTokenRefused")
    yield* revocation.revokeSubject(given.sub)
    const next = yield* issue("a", given)
    expect(yield* outcome(peek("a", next))).toBe("ok")
    yield* revocation.revokeSubject(given.sub)
    expect(yield* outcome(peek("a", next))).toBe("OneTimeTokenRefused")
  })
)

it.effect("an entry of format 1 opens, for its own service alone; a later format or an outage gives 503", () =>
  Effect.gen(function* () {
    const [store, token] = [yield* makeMemorySessionStore, `eta_ot1_${"a".repeat(43)}`]
    const id = `one-time:${createHash("sha256").update(token).digest("base64url")}`
    const entry = '{"v":1,"service":"one","purpose":"reset","sub":"a","issuedAt":0,"expiresAt":5000,"data":[1]}'
    const consume = (options) =>
      Effect.flatMap(quietly(openOneTime(RevocationMemory, { store, ...options })), (tokens) =>
        tokens.consume("reset", token)
      )
    yield* store.swap(id, undefined, entry, 5000)
    const failing = {
      ...store,
      swap: (...all) => (all[1] === entry ? Effect.fail(new RevocationUnavailable()) : store.swap(...all))
    }
    expect([yield* outcome(consume({ service: "two" })), yield* outcome(consume({ store: failing }))]).toEqual([
      "OneTimeTokenRefused",
      "RevocationUnavailable"
    ])
    expect(yield* consume()).toEqual({ sub: "a", data: [1] })
    yield* store.swap(id, undefined, entry.replace('"v":1', '"v":2'), 5000)
    expect(yield* quietly(outcome(consume()))).toBe("RevocationUnavailable")
  })
)

it.live(
  "start-up warns of a shared store with no name, or with revocations in memory, and refuses an unknown option",
  () =>
    Effect.gen(function* () {
      const [store, logs] = [{ ...(yield* makeMemorySessionStore) }, captureLogs()]
      for (const options of [{ service: undefined }, { store }, { store, service: undefined }])
        yield* logs.provide(openOneTime(RevocationMemory, options))
      expect([/nothing names/, /a restart brings back/].map((text) => logs.matching(text).length)).toEqual([1, 2])
      const misspelt = Layer.provide(OneTimeTokens.layer({ servise: "a" }), RevocationMemory)
      expect((yield* startupError(misspelt)).message).toMatch(/not a known setting/)
    })
)

it.live("start-up warns of tokens in memory beside revocations that are not", () =>
  Effect.gen(function* () {
    const [logs, elsewhere] = [captureLogs(), Layer.succeed(Revocation, { check: () => Effect.void })]
    yield* logs.provide(openOneTime(elsewhere))
    expect(logs.lines).toEqual([expect.stringMatching(/^WARN.*a link fails at another instance/)])
  })
)

it.live.each([
  [{ service: "shop" }, {}, "shop"],
  [{}, { issuer: "shop" }, "shop|"]
])(
  "a name that only the sessions have got in code stops start-up, until the advice is followed: %j",
  ([own, token, name]) =>
    Effect.gen(function* () {
      const store = { ...(yield* makeMemorySessionStore) }
      const sessions = (options) =>
        Layer.provide(Sessions.layerConfig({ store, ...options }), TokenIssuer.layerConfig(token))
      const start = (layer) =>
        Effect.match(Effect.scoped(Layer.build(Layer.provide(layer, RevocationMemory))), {
          onSuccess: () => "ok",
          onFailure: ({ message }) => message
        })
      const [bySettings, named] = [{ store }, { store, service: name }].map((options) =>
        OneTimeTokens.layerConfig(options)
      )
      const layers = [
        Layer.provide(bySettings, sessions(own)),
        Layer.provide(sessions(own), bySettings),
        Layer.merge(sessions(own), named),
        Layer.merge(sessions({ service: "corp|" }), bySettings)
      ]
      const advice = expect.stringContaining(`layerConfig({ service: "${name}" })`)
      const found = yield* withSettings('[token]\nkey_path = "k"\nissuer = "corp"', { k: secret })(
        Effect.forEach(layers, start)
      )
      expect(found).toEqual([advice, advice, "ok", "ok"])
    }).pipe(quietly)
)
