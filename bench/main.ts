// npm run bench -- [--quick] [--write] [section…]. With --write, the tables and the chart go into docs/.
// Each section runs in a process of its own, on each major of Effect that it is for, or on the one that EFFECT names.
import { execFileSync, fork } from "node:child_process"
import { once } from "node:events"
import { readFileSync, writeFileSync } from "node:fs"
import { cpus, totalmem } from "node:os"
import { root } from "../test/support/process.js"
import { recentNode } from "../test/support/runtimes.js"
import { draw } from "./chart.js"

const [both, three, four] = [["3", "4"], ["3"], ["4"]]
const sections = {
  verification: both,
  requests: both,
  http: both,
  memory: three,
  scale: four,
  staleness: three,
  outages: three,
  sessions: three,
  stores: four,
  sweeps: three
}
const places = { 3: [root, process.execPath], 4: [`${root}effect4/`, recentNode()] }

const named = process.argv.slice(2).filter((argument) => !argument.startsWith("--"))
const [write, quick] = ["--write", "--quick"].map((flag) => process.argv.includes(flag))
if (named.some((name) => !(name in sections))) throw new Error(`The sections are ${Object.keys(sections).join(", ")}`)
if (write && (quick || named.length > 0 || process.env.EFFECT))
  throw new Error("--write needs a whole run, so that all figures come from one")

const runOn = async (major, section) => {
  const [cwd, usual] = places[major]
  // They need `node:sqlite`.
  const execPath = ["stores", "sweeps"].includes(section) ? recentNode() : usual
  const child = fork(`${cwd}bench/sections.ts`, [section, ...(quick ? ["--quick"] : [])], {
    ...{ cwd, execPath, execArgv: ["--expose-gc", "--import", "tsx"] },
    env: { ...process.env, TSX_TSCONFIG_PATH: `${cwd}bench/tsconfig.json` }
  })
  let result
  child.once("message", (message) => {
    result = message
  })
  await once(child, "close")
  if (result === undefined) throw new Error(`The section ${section} failed on Effect ${major}`)
  return result
}

const markdown = (head, rows) =>
  [head, head.map(() => "---"), ...rows].map((row) => `| ${row.join(" | ")} |`).join("\n")

const versionOf = (folder) => (name) =>
  `${name} ${JSON.parse(readFileSync(`${folder}node_modules/${name}/package.json`, "utf8")).version}`
const runtimes = Object.values(places).map(([folder, node]) =>
  `${versionOf(folder)("effect")} on Node ${execFileSync(node, ["-p", "process.versions.node"])}`.trim()
)
const packages = ["jose", "paseto", "fast-jwt", "paseto-ts", "fastify", "@fastify/jwt", "hono"].map(versionOf(root))
const tables = {
  machine: `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB; ${runtimes.join(", ")};\n${packages.join(", ")}.`
}
const charts = []

console.log(tables.machine)
for (const section of named.length > 0 ? named : Object.keys(sections)) {
  const majors = process.env.EFFECT?.split(",") ?? sections[section]
  const [results, start] = [[], Date.now()]
  for (const major of majors) results.push(await runOn(major, section))
  for (const [title, { head, rows }] of Object.entries(results[0]?.tables ?? {})) {
    const byMajor = results.flatMap((result, index) => result.tables[title].rows.map((row) => [majors[index], ...row]))
    tables[title] = majors.length === 1 ? markdown(head, rows) : markdown(["Effect", ...head], byMajor)
    console.log(`\n${title}\n\n${tables[title]}`)
  }
  console.log(`\n${section} took ${Math.round((Date.now() - start) / 1000)} s`)
  charts.push(
    ...results.flatMap(({ chart }, index) =>
      chart ? { ...chart, title: `Effect ${majors[index]}: ${chart.title}` } : []
    )
  )
}

const chart = draw(charts)
if (write) {
  writeFileSync(`${root}docs/performance.svg`, chart)
  const page = `${root}docs/performance.md`
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(
      /(<!-- bench:(\w+) -->\n).*?(<!-- \/bench -->)/gs,
      (_, start, name, end) => `${start}${tables[name]}\n${end}`
    )
  )
  execFileSync("npx", ["biome", "format", "--write", "docs"], { cwd: root })
}
