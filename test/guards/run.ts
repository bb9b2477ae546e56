// npm run test:guards -- [--alternate] [name…]. Removes each security check in turn, in a copy, and expects a test to fail: on both
// majors of Effect, or on the one that EFFECT names. With --alternate, the majors take turns at the checks that they share.
//
// Each other .ts file here lists checks by the test file that should notice: the check's name, its file in src/, its code,
// what replaces that, and optionally a pattern for the test's name, which spares running the rest of a slow file.
// The checks in effect3.ts and effect4.ts are one major's alone.
import { fork } from "node:child_process"
import { once } from "node:events"
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { findPgbouncer, findPostgres } from "../support/postgresBinaries.js"
import { root } from "../support/process.js"
import { findRedisBinaries } from "../support/redisBinaries.js"
import { nodeFor } from "../support/runtimes.js"
import "../../effect4/assemble.js"

const majors = { 3: { folder: "" }, 4: { folder: "effect4" } }

const makeCopy = () => {
  const copy = mkdtempSync(join(tmpdir(), "token-auth-guards-"))
  process.once("exit", () => rmSync(copy, { recursive: true }))
  for (const { folder } of Object.values(majors)) {
    const projects = readdirSync(join(root, folder)).filter((name) => name.startsWith("tsconfig."))
    for (const name of [
      "src",
      "test",
      "docs",
      "README.md",
      "AGENTS.md",
      "package.json",
      "vitest.config.ts",
      ...projects
    ])
      cpSync(join(root, folder, name), join(copy, folder, name), { recursive: true })
    symlinkSync(join(root, folder, "node_modules"), join(copy, folder, "node_modules"))
  }
  return copy
}

/** Runs one major's tests in a copy. A file that does not load has no failed test, so a broken edit can't pass for a caught one. */
const startTester = async (both, major, project) => {
  const copy = join(both, majors[major].folder)
  const child = fork(`${root}test/guards/tester.js`, project === "sql" ? ["sql"] : ["main", "hosts"], {
    cwd: copy,
    execPath: nodeFor(major, project),
    execArgv: [],
    env: { ...process.env, TEST_PREBUNDLE: "true" },
    silent: true
  })
  child.stdout.resume()
  child.stderr.resume()
  const ended = once(child, "exit")
  const answer = async () => {
    const [message] = await Promise.race([once(child, "message"), ended.then(() => [])])
    if (message === undefined) throw new Error(`Vitest ended in ${copy}`)
    return message
  }
  await answer()
  const changed = []
  return {
    read: (file) => readFileSync(join(copy, "src", file), "utf8"),
    write: (file, text) => {
      changed.push(join(copy, "src", file))
      writeFileSync(changed.at(-1), text)
    },
    run: (suite, pattern) => {
      child.send({ changed: changed.splice(0), file: join(copy, `test/${suite}.test.ts`), pattern })
      return answer()
    },
    stop: () => {
      child.disconnect()
      return ended
    }
  }
}

const alternates = process.argv.includes("--alternate")
const wanted = process.argv.slice(2).filter((one) => one !== "--alternate")
let [passed, failed] = [0, 0]

const checkSuite = async (tester, major, suite, checks) => {
  const intact = await tester.run(suite, checks.map(({ 4: pattern = "." }) => pattern).join("|"))
  if (intact.failed !== undefined || intact.passed === undefined)
    throw new Error(
      `On Effect ${major}, ${suite} does not pass with every check in place: ${intact.failed ?? "no test ran"}`
    )
  for (const [name, file, code, replacement, pattern = "."] of checks) {
    const original = tester.read(file)
    const places = original.split(code).length - 1
    tester.write(file, original.replace(code, replacement))
    const noticedBy = places === 1 ? (await tester.run(suite, pattern)).failed : undefined
    tester.write(file, original)
    if (noticedBy === undefined) failed++
    else passed++
    console.log(
      `Effect ${major}, ${name}: ${noticedBy?.slice(0, 90) ?? (places === 1 ? "NO TEST NOTICES" : `ITS CODE IS IN ${file} ${places} TIMES`)}`
    )
  }
}

const suitesOf = async (major) => {
  const applies = (name) =>
    name.endsWith(".ts") && name !== "run.ts" && (!name.startsWith("effect") || name === `effect${major}.ts`)
  const names = readdirSync(`${root}test/guards`).filter(applies)
  const lists = await Promise.all(names.map((name) => import(`./${name}`)))
  const [own, shared] = [true, false].map((isOwn) =>
    lists.flatMap((list, index) => (names[index].startsWith("effect") === isOwn ? Object.entries(list.default) : []))
  )
  // A twin's code is another on each major.
  const isTaken = ([, file], index) => !alternates || /^(compat|bindings)\//.test(file) || index % 2 === major % 2
  const isWanted = ([name]) => wanted.length === 0 || wanted.some((start) => name.startsWith(start))
  return [...own, ...shared.map(([suite, checks], index) => [suite, checks.filter((check) => isTaken(check, index))])]
    .map(([suite, checks]) => [suite, checks.filter(isWanted)])
    .filter(([, checks]) => checks.length > 0)
}

const queue = []
for (const major of process.env.EFFECT?.split(",") ?? Object.keys(majors))
  queue.push(...(await suitesOf(major)).map((suite) => [major, ...suite]))

const work = async () => {
  const [copy, testers] = [makeCopy(), {}]
  while (queue.length > 0) {
    const [major, suite, checks] = queue.shift()
    const project = suite.startsWith("sql/") ? "sql" : "main"
    testers[major + project] ??= await startTester(copy, major, project)
    await checkSuite(testers[major + project], major, suite, checks)
  }
  await Promise.all(Object.values(testers).map(({ stop }) => stop()))
}

// Or else each copy would unpack them into the same folder.
for (const find of [findRedisBinaries, findPostgres, findPgbouncer]) find()

// More than there are cores, since many tests wait for a server.
await Promise.all(queue.slice(0, 4).map(work))
console.log(`${passed} passed, ${failed} failed`)
process.exitCode = failed === 0 && passed > 0 ? 0 : 1
