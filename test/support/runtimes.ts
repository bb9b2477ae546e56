import { execFileSync } from "node:child_process"
import { existsSync, mkdirSync, writeFileSync } from "node:fs"
import { createRequire } from "node:module"
import { dirname, join } from "node:path"
import { fileURLToPath } from "node:url"

/** Where what the tests fetch is kept. Both packages share it. */
export const cache = join(dirname(createRequire(import.meta.url).resolve("vitest/package.json")), "../.cache")

export const retrying = fileURLToPath(new URL("retrying.js", import.meta.url))

const platform = `${process.platform}-${process.arch}`

/** Each runtime's package on npm fetches one of these in an install script, which npm may not run. */
const binaries = {
  node: [`node-${platform.replace("darwin-arm64", "bin-darwin-arm64").replace("win32", "win")}`, "bin/node"],
  bun: [`@oven/bun-${platform.replace("arm64", "aarch64")}`, "bin/bun"],
  deno: [`@deno/${platform}${process.platform === "linux" ? "-glibc" : ""}`, "deno"],
  workerd: [`@cloudflare/workerd-${platform.replace("x64", "64")}`, "bin/workerd"]
}

/** The program of a runtime such as `node@22`, from npm. */
export const runtimeFromNpm = (release) => {
  const [name, version] = release.split("@")
  const [home, [source, file]] = [join(cache, release), binaries[name]]
  const program = join(home, "node_modules", source, file)
  if (existsSync(program)) return program
  mkdirSync(home, { recursive: true })
  writeFileSync(join(home, "package.json"), "{}")
  execFileSync(
    process.execPath,
    [retrying, "npm", "install", "--ignore-scripts", "--prefix", home, `${source}@${version}`],
    {
      cwd: home,
      stdio: "pipe"
    }
  )
  return program
}

/** A Node that Effect 4 runs on: this one, if it is recent enough. */
export const nodeForEffect4 = () => {
  const [major, minor] = process.versions.node.split(".").map(Number)
  return major > 22 || (major === 22 && minor >= 19) ? process.execPath : runtimeFromNpm("node@22")
}
