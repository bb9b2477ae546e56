import { authMiddleware, RevocationLive, RevocationRedis, TokenAuth } from "effect-token-auth"
import { Redis } from "ioredis"
import { describe, expect, inject } from "vitest"
import { DateTime, Effect, Layer, TestClock } from "../effect/core.js"
import { HttpServerResponse } from "../effect/http.js"
import { bearer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { startInstance, startScript } from "../support/process.js"
import { startRedis } from "../support/redis.js"
import { ownClient, storeOn, works } from "../support/stores.js"
import { hs256, jwt, localToken, secret, someClaims } from "../support/tokens.js"
import { captureLogs, eventually, outcome, quietly, running, startupError, withEnv } from "../support/world.js"

const server = (config) =>
  Effect.map(
    running(() => startRedis(config)),
    (redis) => ({ ...redis, run: (...args) => Effect.promise(() => redis.cli(...args)) })
  )

describe.skipIf(!inject("hasRedis"))("on a real Redis", () => {
  it.live("an entry from redis-cli gives 401, through RevocationLive and REDIS_URL", () =>
    Effect.gen(function* () {
      const { url, run } = yield* server()
      const { send } = yield* withEnv({ REDIS_URL: url })(
        serve(
          authMiddleware(Effect.succeed(HttpServerResponse.empty())),
          Layer.provide(TokenAuth.layer(hs256), RevocationLive)
        )
      )
      expect((yield* send("GET /", bearer(jwt({ jti: "abc" })))).status).toBe(204)
      yield* run("SET", "token:revoked:abc", "1", "EX", 60)
      expect(yield* send("GET /", bearer(jwt({ jti: "abc" })))).toMatchObject({
        status: 401,
        json: { _tag: "TokenRevoked" }
      })
    })
  )

  it.effect("our entries have the documented names, values and lifetimes", () =>
    Effect.gen(function* () {
      const { url, run } = yield* server()
      const store = yield* storeOn({ url })
      const writtenAt = Date.now()
      yield* store.revoke({ jti: "t", exp: DateTime.makeUnsafe(599_200) }, { reason: "logout" })
      const left = Number(yield* run("PTTL", "token:revoked:t"))
      expect(left).toBeLessThanOrEqual(659_200)
      expect(left + (Date.now() - writtenAt)).toBeGreaterThanOrEqual(658_200)
      expect(yield* run("GET", "token:revoked:t")).toBe("logout")

      yield* store.revokeSubject("user:1", { reason: "reset", except: "fresh" })
      expect(yield* run("GET", "token:revoked-sub:user:1")).toBe('{"v":1,"before":0,"reason":"reset","except":"fresh"}')
      expect(yield* run("TTL", "token:revoked-sub:user:1")).toBe("-1")

      yield* (yield* storeOn({ url: `${url}/3`, prefix: "app:" })).revokeSubject("s")
      expect(yield* run("-n", 3, "KEYS", "*")).toBe("app:revoked-sub:s")
    })
  )

  it.effect("a revoker whose clock is ahead leaves an entry that lasts as long as the token does elsewhere", () =>
    Effect.gen(function* () {
      const { url, run } = yield* server()
      const store = yield* storeOn({ url })
      yield* TestClock.setTime(Date.now() + 5000)
      for (const [jti, left] of [
        ["live", 20_000],
        ["expired for the revoker", 3000]
      ]) {
        yield* store.revoke({ jti, exp: new Date(Date.now() + left) })
        expect(Number(yield* run("PTTL", `token:revoked:${jti}`))).toBeGreaterThan(left)
      }
    })
  )

  it.live("any value revokes a token, and an unreadable one revokes a subject and is left in place", () =>
    Effect.gen(function* () {
      const { url, run } = yield* server()
      const store = yield* storeOn({ url })
      for (const [command, ...value] of [
        ["SET", ""],
        ["SET", "1"],
        ["SET", '{"v":2,"before":0}'],
        ["SET", '{"v":1,"before":"0"}'],
        ["HSET", "a", "b"]
      ]) {
        const [token, subject] = [someClaims(), someClaims({ iat: DateTime.makeUnsafe(Date.now() + 60_000) })]
        yield* run(command, `token:revoked:${token.tokenId}`, ...value)
        yield* run(command, `token:revoked-sub:${subject.sub}`, ...value)
        yield* store.revoke(token)
        yield* store.revokeSubject(subject.sub, { keepFor: 1 })
        const answers = yield* Effect.forEach(
          [token, subject, someClaims()],
          (claims) => outcome(store.check(claims)),
          { concurrency: 3 }
        )
        expect(answers).toEqual(["TokenRevoked", "TokenRevoked", "ok"])
        expect(yield* run("TTL", `token:revoked:${token.tokenId}`)).toBe("-1")
      }
    })
  )

  it.live("concurrent checks share one round trip", () =>
    Effect.gen(function* () {
      const { url, run } = yield* server()
      const store = yield* storeOn({ url })
      yield* run("CONFIG", "RESETSTAT")
      yield* Effect.forEach(
        Array.from({ length: 100 }, () => someClaims()),
        store.check,
        { concurrency: "unbounded" }
      )
      expect((yield* run("INFO", "commandstats")).match(/(m?get|exists):calls=\d+/g).sort()).toEqual([
        "exists:calls=1",
        "mget:calls=1"
      ])
    })
  )

  it.live("two processes: of 1,000 tokens revoked on one, none gets into the other", () =>
    Effect.gen(function* () {
      const { url } = yield* server()
      const start = running(() =>
        startInstance({ REDIS_URL: url, REDIS_TIMEOUT: "20s", TOKEN_KEY: secret.toString("hex") })
      )
      const instances = yield* Effect.all([start, start], { concurrency: 2 })
      yield* Effect.promise(async () => {
        for (let round = 0; round < 1000; round++) {
          const [one, other] = round % 2 === 0 ? instances : instances.toReversed()
          const token = localToken({ jti: `round ${round}` })
          expect([
            await other.status("/me", token),
            await one.status("/logout", token, "POST"),
            await other.status("/me", token)
          ]).toEqual([200, 204, 401])
        }
      })
    })
  )

  it.live("a client that is passed in is used and left open", () =>
    Effect.gen(function* () {
      const { url, run } = yield* server()
      const client = yield* ownClient(() => new Redis(url, { lazyConnect: true, keyPrefix: "mine:" }))
      yield* Effect.scoped(Effect.flatMap(storeOn({ client, cache: true }), works))
      expect(yield* run("KEYS", "*")).toMatch(/^mine:token:revoked/)
      expect([
        yield* Effect.promise(() => client.ping()),
        client.listenerCount("ready"),
        client.listenerCount("close")
      ]).toEqual(["PONG", 0, 0])
      const onReplicas = new Redis({ lazyConnect: true, role: "slave" })
      expect((yield* startupError(RevocationRedis({ client: onReplicas }))).message).toMatch(/reads from replicas/)
    })
  )

  it.live.each(["up", "down"])(
    "our own connections close with the scope, and the process exits, with Redis %s",
    (state) =>
      Effect.gen(function* () {
        const redis = yield* server()
        if (state === "down") yield* Effect.promise(redis.kill)
        const script = yield* running(async () =>
          startScript("test/support/checkOnce.ts", [], {
            env: { REDIS_URL: redis.url, REDIS_CACHE: "true", REDIS_TIMEOUT: "20s" }
          })
        )
        expect(yield* Effect.promise(() => script.ended)).toMatchObject({
          status: 0,
          stdout: expect.stringContaining(state === "up" ? "Success" : "Failure")
        })
      })
  )

  it.live("warns at start-up when entries could be evicted", () => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      yield* storeOn({ url: (yield* server(["maxmemory-policy volatile-lru"])).url })
      expect(logs.lines).toEqual([expect.stringMatching(/^WARN .*maxmemory-policy volatile-lru/)])
    }).pipe(logs.provide)
  })

  it.live("a write that Redis refuses fails", () =>
    Effect.gen(function* () {
      const { url, run } = yield* server()
      const store = yield* storeOn({ url, onError: "allow" })
      yield* run("CONFIG", "SET", "maxmemory", "1")
      expect(yield* Effect.forEach([store.revoke(someClaims()), store.revokeSubject("s")], outcome)).toEqual(
        Array(2).fill("RevocationUnavailable")
      )
      yield* run("CONFIG", "SET", "maxmemory", "0")
      yield* eventually(Effect.isSuccess(store.revoke(someClaims())))
    }).pipe(quietly)
  )

  it.live("a database that does not exist is an outage, and not database 0", () =>
    Effect.gen(function* () {
      const store = yield* storeOn({ url: `${(yield* server()).url}/99` })
      expect(yield* outcome(store.check(someClaims()))).toBe("RevocationUnavailable")
    }).pipe(quietly)
  )
})
