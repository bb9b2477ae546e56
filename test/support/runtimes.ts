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

/** Installs a package into a folder of its own, unless it is there, and gives the package's folder. */
export const fromNpm = (home, name, version) => {
  const folder = join(home, "node_modules", name)
  if (existsSync(join(folder, "package.json"))) return folder
  mkdirSync(home, { recursive: true })
  writeFileSync(join(home, "package.json"), "{}")
  const install = ["install", "--ignore-scripts", "--legacy-peer-deps", "--prefix", home, `${name}@${version}`]
  execFileSync(process.execPath, [retrying, "npm", ...install], { cwd: home, stdio: "pipe" })
  return folder
}

/** The program of a runtime such as `node@22`, from npm. */
export const runtimeFromNpm = (release) => {
  const [name, version] = release.split("@")
  const [source, file] = binaries[name]
  return join(fromNpm(join(cache, release), source, version), file)
}

/** A Node that has `node:sqlite`, and that Effect 4 runs on: this one, if it is recent enough. */
export const recentNode = () => {
  const [major, minor] = process.versions.node.split(".").map(Number)
  return major > 22 || (major === 22 && minor >= 19) ? process.execPath : runtimeFromNpm("node@22")
}

/** The Node for one major's tests of one Vitest project. */
export const nodeFor = (major, project) =>
  major === "3" && !project.startsWith("sql") ? process.execPath : recentNode()
