import { RevocationMemory } from "effect-token-auth"
import { describe, expect, inject, vi } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { startMock } from "../support/mockRedis.js"
import { startRedis } from "../support/redis.js"
import { openSessions, sessionLayers } from "../support/sessions.js"
import { at, storeOn, works } from "../support/stores.js"
import { someClaims } from "../support/tokens.js"
import { captureLogs, eventually, outcome, running } from "../support/world.js"

const logged = (title, body) =>
  it.live(title, () => {
    const logs = captureLogs()
    return logs.provide(Effect.gen(() => body(logs)))
  })

describe.skipIf(!inject("hasRedis"))("the log", () => {
  logged("says that a full Redis refuses logouts, until it takes one", function* (logs) {
    const redis = yield* running(startRedis)
    const store = yield* storeOn({ url: redis.url })
    yield* at(redis, "CONFIG", "SET", "maxmemory", "1")
    expect([yield* outcome(store.revoke(someClaims())), yield* store.status()]).toEqual(["RevocationUnavailable", "ok"])
    expect(logs.lines).toEqual([expect.stringMatching(/^ERROR .*refuses writes: it is out of memory.*still works/)])
    yield* at(redis, "CONFIG", "SET", "maxmemory", "0")
    yield* store.revoke(someClaims())
    expect(logs.lines.slice(1)).toEqual([expect.stringMatching(/^INFO .*takes writes again/)])
  })

  logged("does not say that a replica has recovered, when verify_master is off", function* (logs) {
    const redis = yield* running(startRedis)
    const store = yield* storeOn({ url: redis.url, verifyMaster: false })
    yield* at(redis, "REPLICAOF", "127.0.0.1", (yield* running(startRedis)).port)
    expect(yield* outcome(store.revoke(someClaims()))).toBe("RevocationUnavailable")
    yield* store.settlesOn(someClaims(), "ok")
    expect(logs.lines).toEqual([expect.stringMatching(/^ERROR .*refuses writes: it is a replica.*still works/)])
  })

  logged("names a list of sessions that can't be read", function* (logs) {
    const redis = yield* running(startRedis)
    const s = yield* openSessions(
      sessionLayers(RevocationMemory, { service: "a", redis: { url: redis.url, timeout: "20 seconds" } })
    )
    yield* at(redis, "SET", "token:sessions:a", '{"v":2,"ids":[]}')
    expect([yield* outcome(s.list("a")), logs.matching(/^ERROR/)]).toEqual([
      "RevocationUnavailable",
      [expect.stringContaining("list of sessions that this version can't read")]
    ])
  })

  logged("tells once of a needless password, and ioredis prints nothing", function* (logs) {
    const printed = vi.spyOn(console, "warn")
    yield* Effect.addFinalizer(() => Effect.sync(() => printed.mockRestore()))
    const redis = yield* running(startRedis)
    const store = yield* storeOn({ url: redis.url, password: "needless" })
    yield* at(redis, "CLIENT", "KILL", "TYPE", "normal")
    yield* store.settlesOn(someClaims(), "ok")
    expect([logs.matching(/password/).length, printed.mock.calls]).toEqual([1, []])
  })

  // upstash.com/docs/redis/features/eviction: one policy of this name, and eviction is off by default.
  logged("has no warning for Upstash's eviction policy, which nobody can change", function* (logs) {
    const { port } = yield* running(startRedis)
    const answer = ([name, section]) =>
      name === "info" && section === "memory" ? { text: "maxmemory_policy:optimistic-volatile\r\n" } : undefined
    yield* works(yield* storeOn({ url: (yield* running(() => startMock(port, answer))).url }))
    expect(logs.lines).toEqual([])
  })

  logged("tells once of a cache that is refused, which is tried ever more rarely", function* (logs) {
    const { port } = yield* running(startRedis)
    const tried = []
    const refusing = ([name, sub]) =>
      name === "client" && sub === "TRACKING" && tried.push(performance.now()) ? { error: "NOPERM no" } : undefined
    yield* storeOn({ url: (yield* running(() => startMock(port, refusing))).url, cache: true })
    yield* eventually(() => tried.length >= 3)
    expect([tried[2] - tried[1] > 3000, logs.matching(/not in effect/).length]).toEqual([true, 1])
  })
})
