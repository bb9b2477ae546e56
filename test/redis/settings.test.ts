import { expect, it } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { RevocationLive } from "effect-token-auth"
import { ambientRedisSettings } from "../../src/settings/redisSettings.js"
import { captureLogs, withEnv } from "../support/world.js"

it.scoped("an address in variables that are not read gets a warning, by name, unless there is another", () => {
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
