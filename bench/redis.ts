import { setTimeout as delay } from "node:timers/promises"
import { Effect } from "effect"
import { Revocation, RevocationRedis } from "effect-token-auth"
import { persistEveryWrite, startRedis, until } from "../test/support/redis.js"
import { startRelay } from "../test/support/relay.js"
import { startSentinel } from "../test/support/topologies.js"
import { issueTokens, median, open, pemPair, percentile, quick, startServer, table } from "./common.js"
import { openConnection, openLoad, requestFor } from "./load.js"

const storeOn = (url) => open(Revocation, RevocationRedis({ url, timeout: "1 minute" }))

/** Revoked tokens as the store writes them, with ids as long as a UUID, since a million single writes take a minute. */
const filling = `for n = 1, tonumber(ARGV[1]) do
  redis.call("SET", "token:revoked:" .. string.sub(redis.sha1hex(n), 1, 36), "logout", "EX", 86400)
end`

export const fillRedis = (redis, count) => redis.cli("EVAL", filling, 0, count)

const { privateKey, publicKey: key } = pemPair("rsa", { modulusLength: 2048 })
const someTokens = (count) => issueTokens({ format: "jwt", key: privateKey }, count)
const millis = (value) => `${value.toFixed(value < 100 ? 1 : 0)} ms`

/** For each token: the time from starting to revoke it here until a caching server has refused it, and until it last accepted it. */
const revocationDelays = async (count, throughRelay) => {
  const redis = await startRedis()
  const relay = throughRelay ? await startRelay(redis.port) : undefined
  const [store, server] = [
    await storeOn(redis.url),
    await startServer({ framework: "effect", key, redis: { url: (relay ?? redis).url }, cache: true })
  ]
  const { send, close } = await openConnection(server.port)
  const delays = []
  for (const token of await someTokens(count)) {
    const request = requestFor(token)
    if (relay !== undefined) await delay(1500 + Math.random() * 250)
    await until(async () => (await send(request)) === 200)
    if (relay !== undefined) relay.cut = true
    const start = performance.now()
    await Effect.runPromise(store.revoke(JSON.parse(Buffer.from(token.split(".")[1], "base64url"))))
    let accepted = 0
    for (let sentAt = performance.now(); (await send(request)) === 200; sentAt = performance.now())
      accepted = sentAt - start
    delays.push({ refused: performance.now() - start, accepted })
    if (relay !== undefined) relay.cut = false
    for (const { release } of relay?.links ?? []) release()
  }
  close()
  await Promise.all([server.stop(), store.close()])
  await Promise.all([relay?.stop(), redis.stop()])
  return delays
}

export const staleness = async () => {
  const usual = (await revocationDelays(quick ? 10 : 1000, false)).map(({ refused }) => refused)
  const cut = (await revocationDelays(quick ? 1 : 6, true)).map(({ accepted }) => accepted)
  const row = (name, values, p99) => [name, values.length, millis(median(values)), p99, millis(Math.max(...values))]
  return {
    tables: {
      staleness: table(
        ["From another process's revocation until", "Trials", "Median", "99th percentile", "Longest"],
        [
          row("the first 401 has arrived", usual, millis(percentile(usual, 0.99))),
          row("the last request that is accepted, with the connection silently cut", cut, "")
        ]
      )
    }
  }
}

export const pause = quick ? 700 : 5000

export const duringOutage = async (name, store, disturb) => {
  const server = await startServer({ framework: "effect", key, ...store })
  const requests = (await someTokens(100)).map(requestFor)
  const { load, close } = await openLoad(server.port)
  await load(
    requests,
    (count) => count < (quick ? 100 : 10_000),
    () => {}
  )
  let [going, slowest, refused, lastStatus] = [true, 0, 0, 200]
  const loading = load(
    requests,
    () => going,
    (status, took) => {
      if (status !== 200 && status !== 503) throw new Error(`Got ${status}`)
      lastStatus = status
      refused += status === 503 ? 1 : 0
      slowest = Math.max(slowest, took)
    }
  )
  await disturb()
  await until(() => refused > 0 && lastStatus === 200)
  going = false
  await loading.then(close)
  await server.stop()
  return [name, millis(slowest)]
}

export const outages = async () => {
  const [redis, { master, addresses, stop }] = [await startRedis(persistEveryWrite), await startSentinel()]
  const rows = [
    await duringOutage("Killed, and restarted", { redis: { url: redis.url } }, () =>
      redis
        .kill()
        .then(() => delay(pause))
        .then(redis.start)
    ),
    await duringOutage("Frozen with SIGSTOP, and thawed", { redis: { url: redis.url } }, async () => {
      redis.signal("SIGSTOP")
      await delay(pause)
      redis.signal("SIGCONT")
    }),
    await duringOutage(
      "Master frozen, and failed over by Sentinel",
      { redis: { sentinels: addresses, name: "main" } },
      () => master.signal("SIGSTOP")
    )
  ]
  await Promise.all([redis.stop(), stop()])
  return { tables: { outages: table(["Redis", "Slowest answer"], rows) } }
}
