import { RevocationLive } from "effect-token-auth"
import { describe, expect, inject } from "vitest"
import { ambientRedisSettings, redisSettings } from "../../src/settings/redisSettings.js"
import { Effect, Layer, Redacted } from "../effect/core.js"
import { it } from "../support/it.js"
import { startRedis } from "../support/redis.js"
import { at, storeOn, works } from "../support/stores.js"
import { captureLogs, folder, quietly, running, withEnv, withSettings } from "../support/world.js"

it.effect("an address in variables that are not read gets a warning, by name, unless there is another", () => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const elsewhere = { REDIS_HOST: "cache", REDIS_PORT: "6379" }
    yield* withEnv({ ...elsewhere, REDIS_URL: "redis://cache" })(ambientRedisSettings)
    yield* withEnv({})(Layer.build(RevocationLive))
    expect(logs.matching(/^WARN/)).toEqual([])
    yield* withEnv(elsewhere)(Layer.build(RevocationLive))
    expect(logs.matching(/^WARN/)).toEqual([expect.stringMatching(/REDIS_HOST and REDIS_PORT are not read.*REDIS_URL/)])
  }).pipe(logs.provide)
})

const read = (variables) => withEnv(variables)(ambientRedisSettings)

const loginOf = ({ topology: { nodes, login } }) => ({
  ...nodes[0],
  ...login,
  password: login.password && Redacted.value(login.password)
})

it.effect.each([
  [
    "redis://default:pw@cache.internal:6380?family=6",
    { host: "cache.internal", port: 6380, family: 6, password: "pw" }
  ],
  ["rediss://cache/2?family=0", { family: 0, db: 2, tls: true }],
  ["redis://cache?db=3&username=u&password=p@w", { db: 3, username: "u", password: "p@w" }],
  ["unix:///run/redis.sock", { path: "/run/redis.sock", db: undefined }],
  ["unix:/run/my%20redis.sock?db=1", { path: "/run/my redis.sock", db: 1 }],
  ["unix://u:p%2Fw@/run/redis.sock", { path: "/run/redis.sock", username: "u", password: "p/w" }],
  ["redis+unix:///run/redis.sock?user=u&pass=p", { path: "/run/redis.sock", username: "u", password: "p" }],
  ["/run/redis.sock", { path: "/run/redis.sock" }]
])("%s is read", ([REDIS_URL, expected]) =>
  Effect.map(read({ REDIS_URL }), (settings) => expect(loginOf(settings)).toMatchObject(expected))
)

it.effect.each([
  [{ REDIS_URL: "redis://:hunter2@cache?ssl_cert_reqs=none" }, /unknown parameter "ssl_cert_reqs"/],
  [{ REDIS_URL: "redis://user:123?hunter2=x@cache" }, /percent-encode/],
  [{ REDIS_URL: "redis://cache?family=ipv6" }, /4, 6 or 0/],
  [{ REDIS_URL: "redis://cache?db=" }, /number as its db/],
  [{ REDIS_URL: "redis://cache/1?db=2" }, /two values for db/],
  [{ REDIS_URL: "redis://cache?db=1&db=2" }, /"db" twice/],
  [{ REDIS_URL: "unix://run/redis.sock" }, /unix:\/\/\/path/],
  [{ REDIS_URL: "unix:///run/redis.sock", REDIS_TLS: "true" }, /has no TLS/],
  [{ REDIS_CLUSTER: "unix:///run/redis.sock" }, /as url unix/]
])("%o is refused, and no password is shown", ([variables, why]) =>
  Effect.map(Effect.flip(read(variables)), ({ message }) => {
    expect(message).toMatch(why)
    expect(message).not.toContain("hunter2")
  })
)

it.effect("acton-service's pool_size is ignored", () =>
  Effect.map(withSettings('[redis]\nurl = "redis://cache"\npool_size = 20')(ambientRedisSettings), (settings) =>
    expect(loginOf(settings).host).toBe("cache")
  )
)

it.effect("an empty variable beside a good address counts as unset, where no check is lost by that", () =>
  Effect.gen(function* () {
    const empty = { REDIS_PASSWORD: "", REDIS_USERNAME: "", REDIS_TIMEOUT: "", REDIS_CLUSTER: "" }
    expect(loginOf(yield* read({ ...empty, REDIS_URL: "redis://:pw@cache" })).password).toBe("pw")
    const inFile = withSettings('[redis]\nurl = "cache"\npassword = "pw"', {}, { REDIS_PASSWORD: "" })
    expect(loginOf(yield* inFile(ambientRedisSettings)).password).toBe("pw")
    expect(loginOf(yield* redisSettings({ url: "cache", password: "" })).password).toBeUndefined()

    for (const name of ["REDIS_DB", "REDIS_PREFIX", "REDIS_TLS", "REDIS_CA_PATH"])
      expect((yield* Effect.flip(read({ REDIS_URL: "cache", [name]: "" }))).setting).toBe(name)
    for (const variables of [{ REDIS_PASSWORD: "" }, { REDIS_PASSWORD: "", REDIS_URL: "" }])
      expect((yield* Effect.flip(read(variables))).message).toMatch(/needs url|REDIS_URL is empty/)
  })
)

describe.skipIf(!inject("hasRedis"))("on a real Redis", () => {
  it.live("a Unix socket works, with a database and the cache", () =>
    Effect.gen(function* () {
      const socket = folder().path("redis.sock")
      const redis = yield* running(() => startRedis([`unixsocket ${socket}`]))
      yield* works(yield* storeOn({ url: `unix://${socket}?db=2`, cache: true }))
      expect(yield* at(redis, "-n", 2, "DBSIZE")).toBe("2")
    })
  )

  it.live("family chooses the IP version", () =>
    Effect.gen(function* () {
      const { port } = yield* running(startRedis)
      for (const family of [0, 4]) yield* works(yield* storeOn({ url: `redis://localhost:${port}?family=${family}` }))
      // The server listens on IPv4 alone.
      expect(yield* (yield* storeOn({ url: `redis://localhost:${port}?family=6` })).status()).toBe(
        "RevocationUnavailable"
      )
    }).pipe(quietly)
  )
})
