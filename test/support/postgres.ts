import { execFile } from "node:child_process"
import { chownSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { promisify } from "node:util"
import pg from "pg"
import { findPgbouncer, findPostgres, noPostgres, serverUser } from "./postgresBinaries.js"
import { start } from "./process.js"
import { freePort, until } from "./redis.js"

export const password = "planted-password"

const urlOn = (port) => `postgres://postgres:${password}@127.0.0.1:${port}/postgres`

const required = (found) => {
  if (found === undefined) throw new Error(noPostgres)
  return found
}

/** A folder with these files, which the servers' user owns. */
const ownFolder = (files) => {
  const dir = mkdtempSync(join(tmpdir(), "token-auth-postgres-"))
  for (const [name, text] of Object.entries(files)) writeFileSync(join(dir, name), text, { mode: 0o600 })
  if (serverUser.uid)
    for (const name of ["", ...Object.keys(files)]) chownSync(join(dir, name), serverUser.uid, serverUser.gid)
  return dir
}

/** A connection as another program would make it. */
export const connectTo = async (url) => {
  const client = new pg.Client(url).on("error", () => {})
  await client.connect()
  return { query: async (text, values) => (await client.query(text, values)).rows, stop: () => client.end() }
}

export const queryAt = async (url, text, values) => {
  const { query, stop } = await connectTo(url)
  return query(text, values).finally(stop)
}

const whenLogged = (program, pattern) =>
  until(() => {
    if (program.child.exitCode !== null) throw new Error(`It ended:\n${program.stderr}`)
    return pattern.test(program.stderr)
  })

/** Each of its processes leads a group of its own. */
const childrenOf = (pid) => readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").match(/\d+/g)?.map(Number) ?? []

/** A real Postgres on a free loopback port. `settings` are as for `-c`, where `../name` is one of `files`. */
export const startPostgres = async (settings = [], files = {}) => {
  const { folder, options } = required(findPostgres())
  const [port, dir] = [await freePort(), ownFolder({ ...files, password })]
  const place = { ...options, cwd: dir }
  const making = [
    "-D",
    "data",
    "-U",
    "postgres",
    "--pwfile=password",
    "-A",
    "scram-sha-256",
    "-E",
    "UTF8",
    "--locale=C",
    "--no-sync"
  ]
  await promisify(execFile)(join(folder, "initdb"), making, place)
  const all = [
    "listen_addresses=127.0.0.1",
    `port=${port}`,
    `unix_socket_directories=${dir}`,
    "dynamic_shared_memory_type=mmap",
    ...settings
  ]
  let program
  const isUp = () => program.child.exitCode === null && program.child.signalCode === null

  const postgres = {
    port,
    dir,
    url: urlOn(port),
    query: (text, values) => queryAt(postgres.url, text, values),
    /** To all of its processes. The first is stopped meanwhile, so that it starts and reaps none. */
    signal: (name) => {
      const { pid } = program.child
      process.kill(pid, "SIGSTOP")
      for (const one of [...childrenOf(pid), pid]) process.kill(one, name)
    },
    start: async () => {
      program = start(join(folder, "postgres"), ["-D", "data", ...all.flatMap((one) => ["-c", one])], place)
      await whenLogged(program, /ready to accept/)
    },
    kill: async () => {
      postgres.signal("SIGKILL")
      await program.ended
    },
    /** It comes back as a standby that gets nothing new. */
    demote: async () => {
      program.child.kill("SIGINT")
      await program.ended
      writeFileSync(join(dir, "data/standby.signal"), "", { mode: 0o666 })
      if (serverUser.uid) chownSync(join(dir, "data/standby.signal"), serverUser.uid, serverUser.gid)
      await postgres.start()
    },
    stop: async () => {
      if (isUp()) program.child.kill("SIGQUIT")
      await program.ended
      rmSync(dir, { recursive: true, force: true })
    }
  }
  await postgres.start()
  return postgres
}

/** In transaction mode, with fewer connections to the server than a store makes to it. */
export const startPgbouncer = async (target) => {
  const [{ folder, options }, port] = [required(findPgbouncer()), await freePort()]
  const dir = ownFolder({
    users: `"postgres" "${password}"`,
    config: `[databases]\n* = host=127.0.0.1 port=${target}\n[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = ${port}
unix_socket_dir =\nauth_type = scram-sha-256\nauth_file = users\npool_mode = transaction\ndefault_pool_size = 3\nserver_round_robin = 1
server_login_retry = 1\nlog_connections = 0\nlog_disconnections = 0\n`
  })
  const program = start(join(folder, "pgbouncer"), ["config"], { ...options, cwd: dir })
  await whenLogged(program, /process up/)
  return { url: urlOn(port), stop: () => program.stop().then(() => rmSync(dir, { recursive: true })) }
}
