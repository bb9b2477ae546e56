import { execFile, spawn } from "node:child_process"
import { once } from "node:events"
import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { createServer } from "node:net"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout as delay } from "node:timers/promises"
import { promisify } from "node:util"
import { findRedisBinaries, noRedis } from "./redisBinaries.js"

let found

const binaries = () => {
  found ??= findRedisBinaries()
  if (found === undefined) throw new Error(noRedis)
  return { ...found, env: { ...process.env, ...found.env } }
}

// Below the range from which the system picks ports by itself, where any connection could take one before its server
// has started or while it is down. Each process has a hundred of its own.
const firstPort = 10_000 + (process.pid % 220) * 100
let portsTried = Math.floor(Math.random() * 100)

export const freePort = async () => {
  for (let attempt = 0; attempt < 100; attempt++) {
    const port = firstPort + (portsTried++ % 100)
    const server = createServer().listen(port, "127.0.0.1")
    if (await once(server, "listening").catch(() => false)) return once(server.close(), "close").then(() => port)
  }
  throw new Error(`No port from ${firstPort} on is free`)
}

export const until = async (condition) => {
  for (const deadline = Date.now() + 45_000; !(await condition()); await delay(25)) {
    if (Date.now() > deadline) throw new Error(`Never came true: ${condition}`)
  }
}

export const persistEveryWrite = ["appendonly yes", "appendfsync always"]

/** A real `redis-server` on a free loopback port. `config` is lines of its file. With `tls`, it speaks nothing else. */
export const startRedis = async (config = [], { flags = [], tls } = {}) => {
  const { server, cli, env } = binaries()
  const [port, dir] = [await freePort(), mkdtempSync(join(tmpdir(), "token-auth-redis-"))]
  const file = join(dir, "redis.conf")
  const listening =
    tls === undefined
      ? [`port ${port}`]
      : [
          ...["port 0", `tls-port ${port}`, "tls-auth-clients no", "tls-replication yes", "tls-cluster yes"],
          ...[`tls-cert-file ${tls.cert}`, `tls-ca-cert-file ${tls.ca ?? tls.cert}`, `tls-key-file ${tls.key}`]
        ]
  const cliFlags = tls === undefined ? [] : ["--tls", "--insecure"]
  writeFileSync(
    file,
    ["bind 127.0.0.1", ...listening, `dir ${dir}`, ...(flags.length > 0 ? [] : ['save ""']), ...config].join("\n")
  )
  let child
  const killAtExit = () => child.kill("SIGKILL")

  const redis = {
    port,
    address: `127.0.0.1:${port}`,
    url: `${tls === undefined ? "redis" : "rediss"}://127.0.0.1:${port}`,
    cli: async (...args) => {
      const all = ["-h", "127.0.0.1", "-p", String(port), ...cliFlags, ...args.map(String)]
      const run = () => promisify(execFile)(cli, all, { env })
      // A sentinel closes all connections of a server that it reconfigures.
      const again = (error) =>
        /reset by peer|closed the connection/.test(error.stderr) ? run() : Promise.reject(error)
      return (await run().catch(again)).stdout.trim()
    },
    signal: (name) => child.kill(name),
    start: async () => {
      child = spawn(server, [file, ...flags], { env, stdio: ["ignore", "pipe", "inherit"] })
      process.once("exit", killAtExit)
      let log = ""
      child.stdout.on("data", (chunk) => {
        log += chunk
      })
      await until(() => {
        if (child.exitCode !== null) throw new Error(`redis-server ended:\n${log}`)
        return /Ready to accept|\+monitor/.test(log)
      })
    },
    kill: async () => {
      process.off("exit", killAtExit)
      if (child.exitCode === null && child.signalCode === null && child.kill("SIGKILL")) await once(child, "exit")
    },
    stop: async () => {
      await redis.kill()
      rmSync(dir, { recursive: true, force: true })
    }
  }
  await redis.start()
  return redis
}
