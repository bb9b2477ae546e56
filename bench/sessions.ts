import { randomBytes } from "node:crypto"
import { Effect, Layer } from "effect"
import { RevocationRedis } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { Sessions } from "effect-token-auth/sessions"
import { startRedis } from "../test/support/redis.js"
import { claimsFor, common, million, open, quick, ratios, spread, table } from "./common.js"

const sampled = quick ? 50 : 1000
const rounds = quick ? 2 : 9

const sessionsOn = ({ url }, issuer) => {
  const redis = { url, timeout: "1 minute" }
  return open(
    Sessions,
    Layer.provide(Sessions.layer({ redis, service: "my-service" }), [issuer, RevocationRedis(redis)])
  )
}

const usedMemory = async (redis) => Number(/used_memory:(\d+)/.exec(await redis.cli("INFO", "memory"))[1])

/** Copies of one session and its subject's list, under other names, since a million logins take minutes. */
const copying = `local keys = { redis.call("KEYS", "token:session:*")[1], redis.call("KEYS", "token:sessions:*")[1] }
for _, key in ipairs(keys) do
  local entry = redis.call("GET", key)
  for n = 1, tonumber(ARGV[1]) do redis.call("SET", key .. "-" .. n, entry, "EX", 86400) end
end`

/** A Redis with `count` sessions, and the refresh tokens of a thousand. */
const filled = async (count) => {
  const redis = await startRedis()
  // The logins' access tokens are of no use here, and Redis never sees them.
  const filling = await sessionsOn(redis, Layer.succeed(TokenIssuer, { issue: () => Effect.succeed("") }))
  const [before, tokens] = [await usedMemory(redis), []]
  const start = (i) =>
    Effect.map(filling.start({ ...claimsFor(i), jti: undefined }, { label: "Firefox on Linux" }), ({ refreshToken }) =>
      tokens.push(refreshToken)
    )
  const started = Math.min(count, 30 * sampled)
  await Effect.runPromise(Effect.forEach(Array(started).keys(), start, { concurrency: 200, discard: true }))
  const bytes = ((await usedMemory(redis)) - before) / started
  await filling.close()
  await redis.cli("EVAL", copying, 0, count - started)
  const sessions = await sessionsOn(redis, TokenIssuer.layer({ ...common, key: randomBytes(32) }))
  return { count, redis, tokens: tokens.slice(0, sampled), bytes, sessions, rates: [] }
}

const refreshAll = async (side) => {
  const start = performance.now()
  const answers = await Effect.runPromise(Effect.forEach(side.tokens, side.sessions.refresh, { concurrency: 64 }))
  side.tokens = answers.map(({ refreshToken }) => refreshToken)
  return (1000 * answers.length) / (performance.now() - start)
}

/** The entry's length after each of these numbers of refreshes. */
const lengths = async ({ redis, sessions }, counts) => {
  let tokens = await Effect.runPromise(
    sessions.start({ ...claimsFor(0), jti: undefined }, { label: "Firefox on Linux" })
  )
  const found = []
  for (let done = 0; found.length < counts.length; done++) {
    if (counts.includes(done)) found.push(await redis.cli("STRLEN", `token:session:${tokens.sessionId}`))
    tokens = await Effect.runPromise(sessions.refresh(tokens.refreshToken))
  }
  return found
}

export const sessions = async () => {
  const [few, many] = [await filled(sampled), await filled(million)]
  for (let round = -1; round < rounds; round++) {
    for (const side of round % 2 === 0 ? [few, many] : [many, few]) {
      const rate = await refreshAll(side)
      if (round >= 0) side.rates.push(rate)
    }
  }
  const counts = quick ? [0, 20] : [0, 100, 1000]
  const sizes = await lengths(few, counts)
  for (const { sessions, redis } of [few, many]) await sessions.close().then(redis.stop)
  const number = (value) => value.toLocaleString("en-US")
  return {
    tables: {
      sessions: table(
        ["What", "Figure"],
        [
          ...[few, many].map(({ count, rates }) => [
            `Refreshes a second, among ${number(count)} sessions`,
            spread(rates, 0)
          ]),
          ["Cost of a refresh, the larger ÷ the smaller", spread(ratios(few.rates, many.rates), 2, "×")],
          ["Redis's `used_memory` for each new session, with its subject's list", `${many.bytes.toFixed(0)} bytes`],
          [`A session's entry after ${counts.map(number).join(", ")} refreshes in a row`, `${sizes.join(", ")} bytes`]
        ]
      )
    }
  }
}
