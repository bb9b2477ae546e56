// tsx effect4/examples/run.js <file>. Runs an example on the present source, with a Node that Effect 4 supports.
import "../assemble.js"
import { spawn } from "node:child_process"
import { fileURLToPath } from "node:url"
import { recentNode } from "../../test/support/runtimes.js"

const example = spawn(recentNode(), ["--import", import.meta.resolve("tsx"), ...process.argv.slice(2)], {
  env: { ...process.env, TSX_TSCONFIG_PATH: fileURLToPath(new URL("../tsconfig.json", import.meta.url)) },
  stdio: "inherit"
})
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => example.kill(signal))
example.on("exit", (status) => process.exit(status ?? 1))
