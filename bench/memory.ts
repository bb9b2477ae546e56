import { randomBytes, randomUUID } from "node:crypto"
import { Effect, Layer } from "effect"
import { Revocation, RevocationMemory, TokenAuth } from "effect-token-auth"
import { createSigner } from "fast-jwt"
import { startRedis } from "../test/support/redis.js"
import { claimsFor, common, million, open, table } from "./common.js"
import { fillRedis } from "./redis.js"

const heap = () => {
  globalThis.gc()
  const { heapUsed, arrayBuffers } = process.memoryUsage()
  return heapUsed + arrayBuffers
}

const growth = async (measure, work) => {
  const before = await measure()
  await work()
  return `${(((await measure()) - before) / 1e6).toFixed(0)} MB`
}

export const memory = async () => {
  const key = randomBytes(32)
  const sign = createSigner({ key, iss: common.issuer, aud: common.audience, expiresIn: "1d" })
  const auth = await open(
    TokenAuth,
    Layer.provide(TokenAuth.layer({ ...common, format: "jwt", algorithm: "HS256", key }), RevocationMemory)
  )
  const tokens = await growth(heap, () =>
    Effect.runPromise(
      Effect.forEach(Array(million / 5).keys(), (i) => auth.authenticate(sign(claimsFor(i))), {
        discard: true
      })
    )
  )
  const store = await open(Revocation, RevocationMemory)
  const revoke = () => store.revoke({ jti: randomUUID(), exp: Date.now() / 1000 + 86_400 }, { reason: "logout" })
  const inMemory = await growth(heap, () =>
    Effect.runPromise(Effect.forEach(Array(million).keys(), revoke, { discard: true }))
  )
  const redis = await startRedis()
  const inRedis = await growth(
    async () => Number(/used_memory:(\d+)/.exec(await redis.cli("INFO", "memory"))[1]),
    () => fillRedis(redis, million)
  )
  await Promise.all([auth.close(), store.close(), redis.stop()])
  return {
    tables: {
      heap: table(
        ["Load", "Growth of the heap"],
        [["200,000 distinct valid HS256 tokens, with the default cache", tokens]]
      ),
      entries: table(
        ["Store", "A million revoked tokens"],
        [
          ["Redis (`used_memory`)", inRedis],
          ["In the process (heap)", inMemory]
        ]
      )
    }
  }
}
