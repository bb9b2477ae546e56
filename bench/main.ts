// npm run bench -- [--quick] [--write] [section…]. With --write, the tables and the chart go into docs/.
import { execFileSync } from "node:child_process"
import { readFileSync, writeFileSync } from "node:fs"
import { cpus, totalmem } from "node:os"
import { root } from "../test/support/process.js"
import { draw } from "./chart.js"
import { quick } from "./common.js"
import { http, scale } from "./http.js"
import { memory } from "./memory.js"
import { outages, staleness } from "./redis.js"
import { sessions } from "./sessions.js"
import { verification } from "./verification.js"

const sections = { verification, http, scale, staleness, outages, memory, sessions }
const named = process.argv.slice(2).filter((argument) => !argument.startsWith("--"))
const write = process.argv.includes("--write")
if (named.some((name) => !(name in sections))) throw new Error(`The sections are ${Object.keys(sections).join(", ")}`)
if (write && (quick || named.length > 0))
  throw new Error("--write needs a whole run, so that all figures come from one")

const versionOf = (name) =>
  `${name} ${JSON.parse(readFileSync(`${root}node_modules/${name}/package.json`, "utf8")).version}`
const packages = ["effect", "jose", "paseto", "fast-jwt", "paseto-ts", "fastify", "@fastify/jwt", "hono"].map(versionOf)
const tables = {
  machine: `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.versions.node}; ${packages.join(", ")}.`
}
const charts = []

console.log(tables.machine)
for (const name of named.length > 0 ? named : Object.keys(sections)) {
  const result = await sections[name]()
  for (const [title, text] of Object.entries(result.tables)) console.log(`\n${title}\n\n${text}`)
  Object.assign(tables, result.tables)
  if (result.chart !== undefined) charts.push(result.chart)
}

const chart = draw(charts)
if (write) {
  writeFileSync(`${root}docs/performance.svg`, chart)
  for (const page of ["performance", "revocation", "sessions"].map((name) => `${root}docs/${name}.md`)) {
    const text = readFileSync(page, "utf8")
    writeFileSync(
      page,
      text.replace(
        /(<!-- bench:(\w+) -->\n).*?(<!-- \/bench -->)/gs,
        (_, start, name, end) => `${start}${tables[name]}\n${end}`
      )
    )
  }
  execFileSync("npx", ["biome", "format", "--write", "docs"], { cwd: root })
}
