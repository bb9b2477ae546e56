import { spawnSync } from "node:child_process"
import { existsSync, readdirSync } from "node:fs"
import { delimiter, join } from "node:path"
import { librariesIn, unpack } from "./distribution.js"
import { cache as sharedCache } from "./runtimes.js"

/** Neither Postgres nor pgbouncer runs as root. */
export const serverUser = process.getuid?.() === 0 ? { uid: 65_534, gid: 65_534 } : {}

const runs = (program, options) => spawnSync(program, ["--version"], options).status === 0

const canReach = (folder) => spawnSync("test", ["-x", folder], serverUser).status === 0

/** Root's clone may lie where that user can't go. */
const cacheFor = (name) =>
  canReach(join(sharedCache, "..")) ? join(sharedCache, name) : `/var/cache/effect-token-auth-tests/${name}`

const versionsIn = (root) => {
  const folder = join(root, "usr/lib/postgresql")
  return existsSync(folder) ? readdirSync(folder).map((version) => join(folder, version, "bin")) : []
}

const find = (name, programs, installed, unpacked) => {
  const cache = cacheFor(name)
  const look = () =>
    [
      ...[...process.env.PATH.split(delimiter), ...installed].map((folder) => ({ folder, env: {} })),
      ...unpacked(join(cache, "root")).map((folder) => ({ folder, env: librariesIn(cache) }))
    ]
      .map(({ folder, env }) => ({ folder, options: { ...serverUser, env: { ...process.env, ...env } } }))
      .find(({ folder, options }) =>
        programs.every((one) => existsSync(join(folder, one)) && runs(join(folder, one), options))
      )
  try {
    return look() ?? unpack(cache, name) ?? look()
  } catch (error) {
    console.warn(`${name} could not be unpacked from the distribution's packages: ${error.message}`)
  }
}

export const noPostgres =
  "Postgres or pgbouncer was not found. Install them with `apt-get install postgresql pgbouncer` or `brew install postgresql pgbouncer`."

export const findPostgres = () => find("postgresql", ["postgres", "initdb"], versionsIn("/"), versionsIn)

export const findPgbouncer = () => find("pgbouncer", ["pgbouncer"], ["/usr/sbin"], (root) => [join(root, "usr/sbin")])
