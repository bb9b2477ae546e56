import { RevocationMemory, RevocationRedis } from "effect-token-auth"
import { checkSessionStore } from "effect-token-auth/testing"
import { afterAll, beforeAll, describe, inject } from "vitest"
import { openSessionStore } from "../../src/sessions/openStore.js"
import { sessionSettings } from "../../src/settings/sessionSettings.js"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { oneTimeSuite, openOneTime } from "../support/oneTimeSuite.js"
import { startRedis } from "../support/redis.js"
import { sessionSuite } from "../support/sessionSuite.js"
import { sessionLayers } from "../support/sessions.js"
import { startCluster, startSentinel } from "../support/topologies.js"

const stores = [
  ["in memory"],
  ["on a single Redis", startRedis, ({ url }) => ({ url })],
  ["on Sentinel", startSentinel, ({ addresses }) => ({ sentinels: addresses, name: "main" })],
  ["on a cluster", startCluster, ({ addresses }) => ({ cluster: addresses })]
]

for (const [name, start, address] of stores) {
  describe.skipIf(start !== undefined && !inject("hasRedis"))(name, () => {
    let server
    beforeAll(async () => {
      server = await start?.()
    })
    afterAll(() => server?.stop())

    const redis = () => address && { ...address(server), timeout: "20 seconds" }

    it.live("the store keeps the contract", () =>
      checkSessionStore(Effect.flatMap(sessionSettings.store(redis()), openSessionStore))
    )

    oneTimeSuite(() => openOneTime(address ? RevocationRedis(redis()) : RevocationMemory, { redis: redis() }))

    sessionSuite((options) =>
      sessionLayers(address ? RevocationRedis(redis()) : RevocationMemory, { ...options, redis: redis() })
    )
  })
}
