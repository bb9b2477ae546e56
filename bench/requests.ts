import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { boundTo, publicUrl, withProof } from "../test/support/proofs.js"
import { issueTokens, pemPair, quick, ratios, spread, table, tokenCount } from "./common.js"
import { authOn, each, fresh, made, race } from "./contenders.js"

const conditions = {
  roles: 'principal.roles.contains("member")',
  "roles and the time": 'principal.roles.contains("member") && context.timestamp.unix > 0',
  "the address": 'ip(context.ip).isInRange(ip("10.0.0.0/8"))',
  "the request's id": 'context.requestId != ""'
}

const policiesOn = (condition, routes) =>
  Array.from(
    { length: routes },
    (_, route) => `permit (principal, action == Action::"GET /things${route}/{id}", resource) when { ${condition} };`
  ).join("\n")

/** The whole decision on a request. Each has an id and a path of its own, and one of 2,000 addresses. */
export const requests = async () => {
  const { privateKey, publicKey } = pemPair("rsa", { modulusLength: 2048 })
  const folder = mkdtempSync(join(tmpdir(), "token-auth-bench-"))
  let count = 0

  const admitting =
    (options, routes = 1, headersFor = (token) => ({ authorization: fresh(`Bearer ${token}`) }), path) =>
    async () => {
      let turn = 0
      const inputFor = (token) => {
        const address = `10.0.${(++turn % 2000) >> 8}.${(turn % 2000) & 255}`
        const headers = { ...headersFor(token), "x-request-id": String(turn) }
        const target = path ?? fresh(`/things${turn % routes}/${turn}`)
        return { transport: "http", method: "GET", target, headers, remoteAddress: () => address }
      }
      return Object.assign(each((await authOn({ format: "jwt", key: publicKey, ...options })).admit), { inputFor })
    }
  const underCedar = (reads, routes, options) => {
    const policiesPath = join(folder, `${++count}.cedar`)
    writeFileSync(policiesPath, policiesOn(conditions[reads], routes))
    return admitting({ ...options, cedar: { policiesPath, hotReload: false } }, routes)
  }
  const timesOf = async (contenders, tokens, rounds) => {
    const kept = await made(contenders)
    return race(tokens, quick ? 1 : rounds, () => kept)
  }

  const [tokens, bound] = await Promise.all(
    [{}, boundTo()].map((claims) => issueTokens({ format: "jwt", key: privateKey }, tokenCount / 5, claims))
  )
  const { plain, ...byRead } = await timesOf(
    {
      plain: admitting({}),
      ...Object.fromEntries(Object.keys(conditions).map((reads) => [reads, underCedar(reads, 1)]))
    },
    tokens,
    15
  )
  const { dpop } = await timesOf(
    { dpop: admitting({ dpop: "required", publicUrl }, 1, withProof, "/me") },
    bound.slice(0, 1000),
    3
  )

  const growth = []
  for (const reads of ["roles", "the request's id"]) {
    const [one, many] = [1, quick ? 10 : 1000].map((routes) => underCedar(reads, routes, { cacheSize: 0 }))
    const times = await timesOf({ one, many }, tokens, 7)
    growth.push([reads, spread(times.one, 1), spread(times.many, 1), spread(ratios(times.many, times.one), 2, "×")])
  }
  rmSync(folder, { recursive: true })

  const rows = [
    ["No Cedar", spread(plain, 1), ""],
    ...Object.entries(byRead).map(([reads, times]) => [
      `One policy on ${reads}`,
      spread(times, 1),
      spread(ratios(times, plain), 1, "×")
    ]),
    ["DPoP, with a new ES256 proof", spread(dpop, 1), ""]
  ]
  return {
    tables: {
      requests: table(["A repeated token", "µs", "÷ no Cedar"], rows),
      policies: table(["A new token, under policies on", "One policy, µs", "1,000 policies, µs", "1,000 ÷ one"], growth)
    }
  }
}
