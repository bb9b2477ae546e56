import { randomUUID } from "node:crypto"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { monitorEventLoopDelay } from "node:perf_hooks"
import { setTimeout as delay } from "node:timers/promises"
import { Effect } from "effect"
import { Revocation, RevocationRedis } from "effect-token-auth"
import { RevocationSql, sqlSchema } from "effect-token-auth/sql"
import { startPostgres } from "../test/support/postgres.js"
import { startRedis } from "../test/support/redis.js"
import { million, open, quick, ratios, spread, table } from "./common.js"
import { duringOutage, fillRedis, pause } from "./redis.js"

const [few, rounds, perRound, timeout] = [1000, quick ? 2 : 15, quick ? 200 : 10_000, "1 minute"]

/** Until SQLite's cache, and each of Postgres's processes, has touched every page of the larger index. */
const warmUpRounds = quick ? 1 : 20

/** Revoked tokens as the store writes them, in one statement, since a million single writes take too long. */
const filling = (numbers, digest, expiry) =>
  `INSERT INTO token_auth_revoked_tokens (digest, token_id, reason, expires_at)
   SELECT ${digest}, ${digest}, 'logout', ${expiry} FROM ${numbers}`

const anyLeft = "SELECT 1 FROM token_auth_revoked_tokens WHERE expires_at < 1000000000 LIMIT 1"

const tomorrow = `${Date.now() + 86_400_000} + n`

/** Each makes a store with `count` entries. */
const places = {
  Redis: async (count) => {
    const redis = await startRedis()
    await fillRedis(redis, count)
    return { redis: { url: redis.url, timeout }, stop: redis.stop }
  },
  Postgres: async (count, expiry = tomorrow) => {
    const { url, query, stop } = await startPostgres()
    const rows = filling(`generate_series(1, ${count}) AS n`, "md5('id' || n)", expiry)
    for (const text of [...sqlSchema({ dialect: "pg" }), rows, "VACUUM ANALYZE", "CHECKPOINT"]) await query(text)
    return { sql: { url, timeout }, isSwept: async () => (await query(anyLeft)).length === 0, stop }
  },
  "A SQLite file": async (count, expiry = tomorrow) => {
    const dir = mkdtempSync(join(tmpdir(), "token-auth-bench-"))
    const path = join(dir, "auth.db")
    const database = new (process.getBuiltinModule("node:sqlite").DatabaseSync)(path)
    const numbers = `(WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < ${count}) SELECT n FROM up)`
    const rows = filling(numbers, "lower(hex(randomblob(16)))", expiry)
    database.exec(
      ["PRAGMA cache_size = -500000", ...sqlSchema({ dialect: "sqlite" }), rows, "PRAGMA journal_mode = WAL"].join(";")
    )
    return {
      sql: { path, timeout },
      isSwept: async () => database.prepare(anyLeft).get() === undefined,
      stop: () => {
        database.close()
        rmSync(dir, { recursive: true })
      }
    }
  }
}

/** Of tokens and subjects that no store has seen. */
const checksPerSecond = async ({ check }, tokens) => {
  const queue = tokens.values()
  const caller = Effect.gen(function* () {
    for (const claims of queue) yield* check(claims)
  })
  const start = performance.now()
  await Effect.runPromise(Effect.all(Array(64).fill(caller), { concurrency: "unbounded" }))
  return (1000 * tokens.length) / (performance.now() - start)
}

const number = (value) => value.toLocaleString("en-US")

const checks = async () => {
  const sides = []
  for (const [name, make] of Object.entries(places))
    for (const count of [few, million]) sides.push({ name, count, ...(await make(count)), rates: [] })
  for (const side of sides)
    side.store = await open(Revocation, side.sql ? RevocationSql(side.sql) : RevocationRedis(side.redis))
  for (let round = -warmUpRounds; round < rounds; round++) {
    const tokens = Array.from({ length: perRound }, () => ({ tokenId: randomUUID(), sub: `user:${randomUUID()}` }))
    for (const side of round % 2 === 0 ? sides : sides.toReversed()) {
      const rate = await checksPerSecond(side.store, tokens)
      if (round >= 0) side.rates.push(rate)
    }
  }
  for (const { store } of sides) await store.close()
  for (const { stop } of sides) await stop()
  const ratesOn = (store) => sides.filter(({ name }) => name === store).map(({ rates }) => rates)
  return Object.keys(places).map((name) => {
    const [small, large] = ratesOn(name)
    const shares = [small, large].map((rates, size) => spread(ratios(rates, ratesOn("Redis")[size]), 2))
    return [name, spread(small, 0), ...shares, spread(ratios(small, large), 2, "×")]
  })
}

const sweep = async (name) => {
  const { sql, isSwept, stop } = await places[name](million, "n")
  const [store, delays, start] = [
    await open(Revocation, RevocationSql(sql)),
    monitorEventLoopDelay({ resolution: 1 }),
    performance.now()
  ]
  delays.enable()
  while (!(await isSwept())) await delay(500)
  delays.disable()
  const took = performance.now() - start
  await store.close().then(stop)
  return [name, `${(took / 1000).toFixed(0)} s`, `${(delays.max / 1e6).toFixed(0)} ms`]
}

const outages = async () => {
  const { url, kill, start, signal, stop } = await startPostgres()
  const during = (name, begin, end) =>
    duringOutage(name, { sql: { url } }, async () => {
      await begin()
      await delay(pause)
      await end()
    })
  const rows = [
    await during("Killed, and restarted", kill, start),
    await during(
      "Frozen with SIGSTOP, and thawed",
      () => signal("SIGSTOP"),
      () => signal("SIGCONT")
    )
  ]
  await stop()
  return rows
}

export const stores = async () => ({
  tables: {
    stores: table(
      [
        "Store",
        `Checks a second, ${number(few)} entries`,
        "÷ Redis",
        `÷ Redis, ${number(million)} entries`,
        "Cost of a check, the larger ÷ the smaller"
      ],
      await checks()
    ),
    postgresOutages: table(["Postgres", "Slowest answer"], await outages())
  }
})

export const sweeps = async () => ({
  tables: {
    sweeps: table(
      [`Sweeping ${number(million)} expired rows`, "Done after", "Longest stall of the event loop"],
      [await sweep("Postgres"), await sweep("A SQLite file")]
    )
  }
})
