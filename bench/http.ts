import { randomFrom } from "../test/support/random.js"
import { startRedis } from "../test/support/redis.js"
import { issueTokens, median, million, pemPair, quick, ratios, spread, startServer, table } from "./common.js"
import { load, openConnection, requestFor } from "./load.js"
import { fillRedis } from "./redis.js"

const mustPass = (status) => {
  if (status !== 200) throw new Error(`A good token got ${status}`)
}

const { shuffled } = randomFrom(Date.now())

/** Requests a second, by server and round. In a round each server, in random order, answers the next fifth of the tokens. */
export const race = async (setups, requests, rounds) => {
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
    for (let round = 0; round < (quick ? 1 : rounds); round++) {
      const slice = requests.slice(((round % 5) * requests.length) / 5, (((round % 5) + 1) * requests.length) / 5)
      for (const { name, port } of shuffled(servers)) {
        rates[name].push(await load(port, slice, (count) => count < slice.length, mustPass))
      }
    }
    return rates
  } finally {
    await Promise.all(servers.map(({ stop }) => stop()))
  }
}

export const workload = async () => {
  const { privateKey, publicKey } = pemPair("rsa", { modulusLength: 2048 })
  return { key: publicKey, requests: (await issueTokens({ format: "jwt", key: privateKey })).map(requestFor) }
}

const yardstick = "@fastify/jwt with its cache"

export const http = async () => {
  const { key, requests } = await workload()
  const { url, stop } = await startRedis()
  const redis = { url, timeout: "10 seconds" }
  const variants = [
    ["effect", "Effect", "this library, memory store", {}],
    ["effect", "Effect", "this library, Redis on every request", { redis }],
    ["effect", "Effect", "this library, Redis with its cache", { redis, cache: true }],
    ["fastify", "Fastify", "@fastify/jwt", {}],
    ["fastify", "Fastify", yardstick, { cache: true }],
    ["hono", "Hono", "hono/jwt", {}]
  ]
  const setups = variants.flatMap(([framework, title, name, setup]) => [
    [title, { framework }],
    [name, { framework, key, ...setup }]
  ])
  const rates = await race(Object.fromEntries(setups), requests, 160)
  await stop()

  const against = (name) => spread(ratios(rates[name], rates[yardstick]), 2, "×")
  const rows = variants.flatMap(([, title, name], index) => [
    ...(variants[index - 1]?.[1] === title ? [] : [[title, "none", spread(rates[title], 0), "", ""]]),
    [title, name, spread(rates[name], 0), spread(ratios(rates[name], rates[title], 100), 0, "%"), against(name)]
  ])
  const bars = variants.map(([framework, , label]) => ({
    label,
    value: median(rates[label]),
    ours: framework === "effect"
  }))
  const head = [
    "Server",
    "Authentication",
    "Requests a second",
    "Of the same server without",
    "÷ Fastify with its cache"
  ]
  return { tables: { http: table(head, rows) }, chart: { title: "Requests a second over HTTP", digits: 0, bars } }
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
    requests,
    40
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
