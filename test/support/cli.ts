import { mkdirSync, mkdtempSync, rmSync } from "node:fs"
import { join } from "node:path"
import { build } from "esbuild"
import { afterAll, beforeAll } from "vitest"
import { root, start } from "./process.js"

/** Gives a function that runs the command line. It is bundled first, since a bundle starts several times faster. */
export const commandLine = () => {
  let out
  beforeAll(async () => {
    const cache = join(root, "node_modules/.cache")
    mkdirSync(cache, { recursive: true })
    out = mkdtempSync(join(cache, "cli-"))
    const external = ["ioredis", "libsodium-wrappers-sumo", "@cedar-policy/*"]
    await build({
      entryPoints: [join(root, "src/cli/main.ts")],
      outfile: join(out, "cli.mjs"),
      bundle: true,
      platform: "node",
      format: "esm",
      external
    })
  })
  afterAll(() => rmSync(out, { recursive: true }))
  return async (cwd, args, { node = [], ...options } = {}) => {
    const result = await start(
      process.execPath,
      ["--disable-warning=ExperimentalWarning", ...node, join(out, "cli.mjs"), ...args],
      { cwd, ...options }
    ).ended
    return { ...result, json: args.includes("--json") ? JSON.parse(result.stdout) : undefined }
  }
}
