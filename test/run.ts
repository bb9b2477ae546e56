// npm test -- [vitest's arguments]. Runs the same tests on both majors of Effect, or on the one that EFFECT names.
// Two runs go side by side, so that one computes while the other waits. Their reports come one after the other.
import { spawn } from "node:child_process"
import { once } from "node:events"
import { findPgbouncer, findPostgres } from "./support/postgresBinaries.js"
import { root } from "./support/process.js"
import { findRedisBinaries } from "./support/redisBinaries.js"
import { nodeFor, recentNode } from "./support/runtimes.js"

const majors = process.env.EFFECT?.split(",") ?? ["3", "4"]
const given = process.argv.slice(2)
const named = given.find((one) => one.startsWith("--project="))?.split("=")[1]
const projects = named === undefined ? ["main", "sql"] : [named]

// A filter may name a file that only one major or project has.
const flags = [
  ...given.filter((one) => !one.startsWith("--project=")),
  ...(given.length > 0 ? ["--passWithNoTests"] : [])
]

if (majors.includes("4")) await import("../effect4/assemble.js")
// Or else both would unpack them into the same folder.
if (majors.length > 1) for (const find of [findRedisBinaries, findPostgres, findPgbouncer, recentNode]) find()

// The longest come first.
const waiting = projects.flatMap((project) => majors.map((major) => ({ major, project })))
const reports = []

const work = async (isShown) => {
  while (waiting.length > 0) {
    const [{ major, project }, held] = [waiting.shift(), []]
    const write = (stream, chunk) => (isShown ? stream.write(chunk) : held.push([stream, chunk]))
    write(process.stdout, `\nEffect ${major}, ${project}\n`)
    const vitest = [`${root}node_modules/vitest/vitest.mjs`, "run", `--project=${project}`, ...flags]
    const child = spawn(nodeFor(major, project), vitest, {
      cwd: major === "3" ? root : `${root}effect4`,
      env: { ...process.env, ...(majors.length > 1 && { TEST_WORKERS: "2" }) },
      stdio: isShown ? "inherit" : ["ignore", "pipe", "pipe"]
    })
    for (const name of ["stdout", "stderr"]) child[name]?.on("data", (chunk) => write(process[name], chunk))
    const [status] = await once(child, "close")
    if (status !== 0) process.exitCode = 1
    reports.push(...held)
  }
}

await Promise.all(majors.map((_, index) => work(index === 0)))
for (const [stream, chunk] of reports) stream.write(chunk)
