// npm run test:guards -- [name…]. Removes each security check in turn, in a copy, and expects a test to fail.
//
// Each other file here lists checks by the test file that should notice: the check's name, its file in src/, its code,
// what replaces that, and optionally a pattern for the test's name, which spares running the rest of a slow file.
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { root, start } from "../support/process.js"

const makeCopy = () => {
  const copy = mkdtempSync(join(tmpdir(), "token-auth-guards-"))
  process.once("exit", () => rmSync(copy, { recursive: true }))
  for (const name of ["src", "test", "docs", "README.md", "package.json", "tsconfig.json", "vitest.config.ts"])
    cpSync(root + name, join(copy, name), { recursive: true })
  symlinkSync(`${root}node_modules`, join(copy, "node_modules"))
  return copy
}

/** The name of the first test that fails. A file that does not load has none, so a broken edit can't pass for a caught one. */
const firstFailure = async (copy, suite, pattern) => {
  const report = join(copy, "report.json")
  rmSync(report, { force: true })
  const vitest = [
    `${root}node_modules/vitest/vitest.mjs`,
    "run",
    "--project=main",
    "--bail=1",
    "--reporter=json",
    `--outputFile=${report}`,
    `--testNamePattern=${pattern}`
  ]
  await start(process.execPath, [...vitest, `test/${suite}.test.ts`], { cwd: copy }).ended
  const tests = JSON.parse(readFileSync(report, "utf8")).testResults.flatMap(({ assertionResults }) => assertionResults)
  return tests.find(({ status }) => status === "failed")?.fullName.trim()
}

const wanted = process.argv.slice(2)
let [passed, failed] = [0, 0]

const checkSuite = async (copy, suite, all) => {
  const checks = all.filter(([name]) => wanted.length === 0 || wanted.some((start) => name.startsWith(start)))
  if (checks.length === 0) return
  const failing = await firstFailure(copy, suite, checks.map(({ 4: pattern = "." }) => pattern).join("|"))
  if (failing !== undefined) throw new Error(`${suite} fails with every check in place: ${failing}`)
  for (const [name, file, code, replacement, pattern = "."] of checks) {
    const path = join(copy, "src", file)
    const original = readFileSync(path, "utf8")
    const places = original.split(code).length - 1
    writeFileSync(path, original.replace(code, replacement))
    const noticedBy = places === 1 ? await firstFailure(copy, suite, pattern) : undefined
    writeFileSync(path, original)
    if (noticedBy === undefined) failed++
    else passed++
    console.log(
      `${name}: ${noticedBy?.slice(0, 90) ?? (places === 1 ? "NO TEST NOTICES" : `ITS CODE IS IN ${file} ${places} TIMES`)}`
    )
  }
}

const lists = readdirSync(`${root}test/guards`).filter((name) => name !== "run.ts")
const suites = (await Promise.all(lists.map((name) => import(`./${name}`)))).flatMap((list) =>
  Object.entries(list.default)
)

await Promise.all(
  [makeCopy(), makeCopy()].map(async (copy) => {
    while (suites.length > 0) await checkSuite(copy, ...suites.shift())
  })
)
console.log(`${passed} passed, ${failed} failed`)
process.exitCode = failed === 0 && passed > 0 ? 0 : 1
