import { root } from "../test/support/process.js"
import { startRedis } from "../test/support/redis.js"
import { issueTokens, median, million, pemPair, ratios, spread, table } from "./common.js"
import { requestFor } from "./load.js"
import { race } from "./race.js"
import { fillRedis } from "./redis.js"

const workload = async () => {
  const { privateKey, publicKey } = pemPair("rsa", { modulusLength: 2048 })
  return { key: publicKey, requests: (await issueTokens({ format: "jwt", key: privateKey })).map(requestFor) }
}

const yardstick = "@fastify/jwt with its cache"

/** Its servers are faster, so chance weighs more in their figures. The other peers run beside it alone. */
const isEffect4 = root.endsWith("effect4/")

export const http = async () => {
  const { key, requests } = await workload()
  const { url, stop } = await startRedis()
  const redis = { url, timeout: "10 seconds" }
  const variants = [
    ["effect", "Effect", "a constant, as the limit", { key: undefined, constant: true }],
    ["effect", "Effect", "this library, memory store", {}],
    ["effect", "Effect", "this library, Redis on every request", { redis }],
    ["effect", "Effect", "this library, Redis with its cache", { redis, cache: true }],
    ["fastify", "Fastify", "@fastify/jwt", {}],
    ["fastify", "Fastify", yardstick, { cache: true }],
    ["hono", "Hono", "hono/jwt", {}]
  ].filter(([framework, , name]) => isEffect4 || framework === "effect" || name === yardstick)
  const setups = variants.flatMap(([framework, title, name, setup]) => [
    [title, { framework }],
    [name, { framework, key, ...setup }]
  ])
  const { rates, costs } = await race(Object.fromEntries(setups), requests, {
    lives: 4,
    costRounds: isEffect4 ? 13 : 8,
    rateRounds: 3
  })
  await stop()

  const figures = (name) => [spread(rates[name], 0), spread(costs[name], 1)]
  const shareOf = (other, name) => spread(ratios(costs[other], costs[name]), 2)
  const rows = variants.flatMap(([, title, name], index) => [
    ...(variants[index - 1]?.[1] === title ? [] : [[title, "none", ...figures(title), "", ""]]),
    [title, name, ...figures(name), shareOf(title, name), name === yardstick ? "" : shareOf(yardstick, name)]
  ])
  const bars = variants
    .slice(1)
    .map(([framework, , label]) => ({ label, value: median(costs[label]), ours: framework === "effect" }))
  const head = [
    "Server",
    "Authentication",
    "Requests a second",
    "Processor µs each",
    "Speed ÷ the bare server's",
    "÷ cached Fastify's"
  ]
  return {
    tables: { http: table(head, rows) },
    chart: { title: "Processor µs for a request (less is better)", digits: 0, bars }
  }
}

export const scale = async () => {
  const { key, requests } = await workload()
  const [small, large] = [await startRedis(), await startRedis()]
  await fillRedis(small, 1000)
  await fillRedis(large, million)
  const app = (setup) => ({ framework: "effect", key, ...setup })
  const onRedis = ({ url }) => app({ redis: { url, timeout: "10 seconds" } })
  const { costs } = await race(
    {
      base: app({ revoked: 1000 }),
      rules: app({ revoked: 1000, rules: 1000 }),
      memory: app({ revoked: million }),
      small: onRedis(small),
      large: onRedis(large)
    },
    requests,
    { lives: 2, costRounds: 15 }
  )
  await Promise.all([small.stop(), large.stop()])
  const rows = [
    ["10 to 1,000 path rules", ratios(costs.rules, costs.base)],
    ["A thousand to a million revoked tokens, in memory", ratios(costs.memory, costs.base)],
    ["A thousand to a million revoked tokens, in Redis", ratios(costs.large, costs.small)]
  ]
  return {
    tables: {
      scale: table(
        ["Growth", "Processor time of a request, after ÷ before"],
        rows.map(([name, values]) => [name, spread(values, 2, "×")])
      )
    }
  }
}
