import { execFileSync, spawnSync } from "node:child_process"
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { cache as sharedCache } from "./runtimes.js"

export interface RedisBinaries {
  server: string
  cli: string
  env: Record<string, string>
}

const cache = join(sharedCache, "redis")

const runs = ({ server, cli, env }: RedisBinaries) =>
  [server, cli].every((binary) => spawnSync(binary, ["--version"], { env: { ...process.env, ...env } }).status === 0)

const unpacked = (): RedisBinaries => {
  const lib = join(cache, "root/usr/lib")
  const folders = [lib, join(cache, "root/lib")].filter(existsSync)
  const all = folders.flatMap((folder) => [folder, ...readdirSync(folder).map((name) => join(folder, name))])
  return {
    server: join(cache, "root/usr/bin/redis-server"),
    cli: join(cache, "root/usr/bin/redis-cli"),
    env: { LD_LIBRARY_PATH: all.join(":") }
  }
}

/** Debian's and Ubuntu's own packages, with package lists of our own, so that the system is left as it is. */
const unpack = () => {
  rmSync(cache, { recursive: true, force: true })
  for (const folder of ["lists/partial", "apt/archives/partial", "debs"])
    mkdirSync(join(cache, folder), { recursive: true })
  writeFileSync(
    join(cache, "apt.conf"),
    `Dir::State::Lists "${cache}/lists"; Dir::Cache "${cache}/apt"; Debug::NoLocking "true";\n#clear APT::Update::Post-Invoke;\n#clear APT::Update::Post-Invoke-Success;\n`
  )
  const run = (command: string, ...args: Array<string>) =>
    execFileSync(command, args, { cwd: join(cache, "debs"), encoding: "utf8", stdio: "pipe" })
  const apt = (...args: Array<string>) => run("apt-get", "-c", join(cache, "apt.conf"), ...args)
  apt("update")
  const missing = [
    ...apt("install", "--simulate", "--no-install-recommends", "redis-tools").matchAll(/^Inst (\S+)/gm)
  ].map(([, name]) => name)
  apt("download", ...new Set(["redis-tools", ...missing]))
  for (const deb of readdirSync(join(cache, "debs"))) run("dpkg", "-x", deb, join(cache, "root"))
  // One binary is server and checker both, and goes by the name that it is called by.
  run("cp", join(cache, "root/usr/bin/redis-check-rdb"), unpacked().server)
  rmSync(join(cache, "lists"), { recursive: true })
}

export const noRedis =
  "No redis-server was found. Install it with `apt-get install redis-server` or `brew install redis`."

export const findRedisBinaries = (): RedisBinaries | undefined => {
  const onPath = ["redis", "valkey"].map((name) => ({ server: `${name}-server`, cli: `${name}-cli`, env: {} }))
  const found = [...onPath, unpacked()].find(runs)
  if (found !== undefined) return found
  try {
    unpack()
  } catch (error) {
    console.warn(`Redis could not be unpacked from the distribution's packages: ${error.message}`)
  }
  return [unpacked()].find(runs)
}
