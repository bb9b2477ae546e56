import { startRedis } from "../test/support/redis.js"
import { issueTokens, median, million, pemPair, quick, ratios, spread, startServer, table } from "./common.js"
import { load, openConnection, requestFor } from "./load.js"
import { fillRedis } from "./redis.js"

const mustPass = (status) => {
  if (status !== 200) throw new Error(`A good token got ${status}`)
}

/** Requests a second, by server and round. In a round each server, in random order, answers the next fifth of the tokens. */
const race = async (setups, requests) => {
  const servers = []
  try {
    for (const [name, setup] of Object.entries(setups)) {
      const server = await startServer(setup)
      servers.push({ name, ...server })
      const { send, close } = await openConnection(server.port)
      const forged = await send(requestFor("a.b.c")).finally(close)
      if (forged !== (setup.key === undefined ? 200 : 401))
        throw new Error(`${name} answered a forged token with ${forged}`)
    }
    for (const { port } of servers) await load(port, requests, (count) => count < 2 * requests.length, mustPass)
    const rates = Object.fromEntries(servers.map(({ name }) => [name, []]))
    for (let round = 0; round < (quick ? 1 : 40); round++) {
      const slice = requests.slice(((round % 5) * requests.length) / 5, (((round % 5) + 1) * requests.length) / 5)
      for (const { name, port } of servers.toSorted(() => Math.random() - 0.5)) {
        rates[name].push(await load(port, slice, (count) => count < slice.length, mustPass))
      }
    }
    return rates
  } finally {
    await Promise.all(servers.map(({ stop }) => stop()))
  }
}

const workload = async () => {
  const { privateKey, publicKey } = pemPair("rsa", { modulusLength: 2048 })
  return { key: publicKey, requests: (await issueTokens({ format: "jwt", key: privateKey })).map(requestFor) }
}

export const http = async () => {
  const { key, requests } = await workload()
  const { url, stop } = await startRedis()
  const redis = { url, timeout: "10 seconds" }
  const groups = [
    [
      "effect",
      "Effect",
      {
        "this library, memory store": {},
        "this library, Redis on every request": { redis },
        "this library, Redis with its cache": { redis, cache: true }
      }
    ],
    ["fastify", "Fastify", { "@fastify/jwt": {}, "@fastify/jwt with its cache": { cache: true } }],
    ["hono", "Hono", { "hono/jwt": {} }]
  ]
  const [rows, bars] = [[], []]
  for (const [framework, title, variants] of groups) {
    const guarded = Object.entries(variants).map(([name, setup]) => [name, { framework, key, ...setup }])
    const { none, ...rates } = await race({ none: { framework }, ...Object.fromEntries(guarded) }, requests)
    rows.push([title, "none", spread(none, 0), ""])
    for (const [name, rate] of Object.entries(rates)) {
      rows.push([title, name, spread(rate, 0), spread(ratios(rate, none, 100), 0, "%")])
      bars.push({ label: name, value: median(ratios(rate, none, 100)), ours: framework === "effect" })
    }
  }
  await stop()
  return {
    tables: { http: table(["Server", "Authentication", "Requests a second", "Of the same server without"], rows) },
    chart: { title: "HTTP throughput kept, % of the same server without authentication", digits: 0, bars }
  }
}

export const scale = async () => {
  const { key, requests } = await workload()
  const [small, large] = [await startRedis(), await startRedis()]
  await fillRedis(small.url, 1000)
  await fillRedis(large.url, million)
  const app = (setup) => ({ framework: "effect", key, ...setup })
  const onRedis = ({ url }) => app({ redis: { url, timeout: "10 seconds" } })
  const rates = await race(
    {
      base: app({ revoked: 1000 }),
      rules: app({ revoked: 1000, rules: 1000 }),
      memory: app({ revoked: million }),
      small: onRedis(small),
      large: onRedis(large)
    },
    requests
  )
  await Promise.all([small.stop(), large.stop()])
  const rows = [
    ["10 to 1,000 path rules", ratios(rates.base, rates.rules)],
    ["A thousand to a million revoked tokens, in memory", ratios(rates.base, rates.memory)],
    ["A thousand to a million revoked tokens, in Redis", ratios(rates.small, rates.large)]
  ]
  return {
    tables: {
      scale: table(
        ["Growth", "Cost of a request, after ÷ before"],
        rows.map(([name, values]) => [name, spread(values, 2, "×")])
      )
    }
  }
}
