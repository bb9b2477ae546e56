// Keeps Vitest running in the current folder, so that only a changed file is compiled again. Each request gets a new
// process for its tests, and is answered with the name of the first one that fails.
import { createVitest } from "vitest/node"

const vitest = await createVitest("test", {
  watch: false,
  project: process.argv.slice(2),
  bail: 1,
  isolate: true,
  minWorkers: 1,
  maxWorkers: 1,
  reporters: [{}]
})
await vitest.init()

process.on("message", async ({ changed, file, pattern }) => {
  for (const path of changed) vitest.invalidateFile(path)
  vitest.setGlobalTestNamePattern(pattern)
  const { testModules } = await vitest.runTestSpecifications(await vitest.globTestSpecifications([file]))
  const tests = testModules
    .filter(({ moduleId }) => moduleId === file)
    .flatMap(({ children }) => [...children.allTests()])
  const named = (state) => tests.find((test) => test.result().state === state)?.fullName
  process.send({ failed: named("failed"), passed: named("passed") })
})
process.once("disconnect", () => vitest.close().then(() => process.exit(0)))
process.send("ready")
