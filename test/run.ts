// npm test -- [vitest's arguments]. Runs the same tests on both majors of Effect, or on the one that EFFECT names.
import { spawnSync } from "node:child_process"
import { root } from "./support/process.js"
import { nodeForEffect4 } from "./support/runtimes.js"

const vitest = [`${root}node_modules/vitest/vitest.mjs`, "run", "--project=main", ...process.argv.slice(2)]

// A filter may name a file that only one major has.
if (process.argv.length > 2) vitest.push("--passWithNoTests")

const passes = {
  3: () => spawnSync(process.execPath, vitest, { cwd: root, stdio: "inherit" }).status === 0,
  4: async () => {
    await import("../effect4/assemble.js")
    return spawnSync(nodeForEffect4(), vitest, { cwd: `${root}effect4`, stdio: "inherit" }).status === 0
  }
}

for (const major of process.env.EFFECT?.split(",") ?? Object.keys(passes)) {
  console.log(`\nEffect ${major}`)
  if (!(await passes[major]())) process.exitCode = 1
}
