// npm run test:guards -- [name…]. Removes each security check in turn, in a copy, and expects a test to fail: on both
// majors of Effect, or on the one that EFFECT names.
//
// Each other file here lists checks by the test file that should notice: the check's name, its file in src/, its code,
// what replaces that, and optionally a pattern for the test's name, which spares running the rest of a slow file.
// The checks in effect3.ts and effect4.ts are one major's alone.
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { root, start } from "../support/process.js"
import { nodeForEffect4 } from "../support/runtimes.js"
import "../../effect4/assemble.js"

const majors = { 3: { folder: "", node: () => process.execPath }, 4: { folder: "effect4", node: nodeForEffect4 } }

const makeCopy = () => {
  const copy = mkdtempSync(join(tmpdir(), "token-auth-guards-"))
  process.once("exit", () => rmSync(copy, { recursive: true }))
  for (const { folder } of Object.values(majors)) {
    for (const name of ["src", "test", "docs", "README.md", "package.json", "tsconfig.json", "vitest.config.ts"])
      cpSync(join(root, folder, name), join(copy, folder, name), { recursive: true })
    symlinkSync(join(root, folder, "node_modules"), join(copy, folder, "node_modules"))
  }
  return copy
}

/** The name of the first test that fails. A file that does not load has none, so a broken edit can't pass for a caught one. */
const firstFailure = async (node, copy, suite, pattern) => {
  const report = join(copy, "report.json")
  rmSync(report, { force: true })
  const vitest = [
    `${root}node_modules/vitest/vitest.mjs`,
    "run",
    "--project=main",
    "--bail=1",
    "--minWorkers=1",
    "--maxWorkers=1",
    "--reporter=json",
    `--outputFile=${report}`,
    `--testNamePattern=${pattern}`
  ]
  await start(node, [...vitest, `test/${suite}.test.ts`], { cwd: copy }).ended
  const tests = JSON.parse(readFileSync(report, "utf8")).testResults.flatMap(({ assertionResults }) => assertionResults)
  return tests.find(({ status }) => status === "failed")?.fullName.trim()
}

const wanted = process.argv.slice(2)
let [passed, failed] = [0, 0]

const checkSuite = async (both, major, suite, all) => {
  const checks = all.filter(([name]) => wanted.length === 0 || wanted.some((start) => name.startsWith(start)))
  if (checks.length === 0) return
  const [copy, node] = [join(both, majors[major].folder), majors[major].node()]
  const failing = await firstFailure(node, copy, suite, checks.map(({ 4: pattern = "." }) => pattern).join("|"))
  if (failing !== undefined) throw new Error(`On Effect ${major}, ${suite} fails with every check in place: ${failing}`)
  for (const [name, file, code, replacement, pattern = "."] of checks) {
    const path = join(copy, "src", file)
    const original = readFileSync(path, "utf8")
    const places = original.split(code).length - 1
    writeFileSync(path, original.replace(code, replacement))
    const noticedBy = places === 1 ? await firstFailure(node, copy, suite, pattern) : undefined
    writeFileSync(path, original)
    if (noticedBy === undefined) failed++
    else passed++
    console.log(
      `Effect ${major}, ${name}: ${noticedBy?.slice(0, 90) ?? (places === 1 ? "NO TEST NOTICES" : `ITS CODE IS IN ${file} ${places} TIMES`)}`
    )
  }
}

const suites = []
for (const major of process.env.EFFECT?.split(",") ?? Object.keys(majors)) {
  const applies = (name) => name !== "run.ts" && (!name.startsWith("effect") || name === `effect${major}.ts`)
  for (const name of readdirSync(`${root}test/guards`).filter(applies))
    suites.push(...Object.entries((await import(`./${name}`)).default).map((suite) => [major, ...suite]))
}

await Promise.all(
  [makeCopy(), makeCopy()].map(async (copy) => {
    while (suites.length > 0) await checkSuite(copy, ...suites.shift())
  })
)
console.log(`${passed} passed, ${failed} failed`)
process.exitCode = failed === 0 && passed > 0 ? 0 : 1
