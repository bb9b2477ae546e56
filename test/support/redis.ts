import { execFile, spawn } from "node:child_process"
import { once } from "node:events"
import { mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { connect, createServer } from "node:net"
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

export const freePort = async () => {
  const server = createServer().listen(0, "127.0.0.1")
  await once(server, "listening")
  const { port } = server.address()
  await once(server.close(), "close")
  return port
}

export const until = async (condition) => {
  for (const deadline = Date.now() + 45_000; !(await condition()); await delay(25)) {
    if (Date.now() > deadline) throw new Error(`Never came true: ${condition}`)
  }
}

export const persistEveryWrite = ["appendonly yes", "appendfsync always"]

/** A real `redis-server` on a free loopback port. `config` is lines of its file, or a function from the port to them. */
export const startRedis = async (config = [], flags = []) => {
  const { server, cli, env } = binaries()
  const [port, dir] = [await freePort(), mkdtempSync(join(tmpdir(), "token-auth-redis-"))]
  const file = join(dir, "redis.conf")
  const own = typeof config === "function" ? config(port) : config
  writeFileSync(
    file,
    ["bind 127.0.0.1", `port ${port}`, `dir ${dir}`, ...(flags.length > 0 ? [] : ['save ""']), ...own].join("\n")
  )
  let child
  const killAtExit = () => child.kill("SIGKILL")

  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    cli: async (...args) =>
      (
        await promisify(execFile)(cli, ["-h", "127.0.0.1", "-p", String(port), ...args.map(String)], { env })
      ).stdout.trim(),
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

const stopAll = (servers) => () => Promise.all(servers.map((server) => server.stop()))

/** Three masters. */
export const startCluster = async () => {
  const nodes = []
  for (let i = 0; i < 3; i++)
    nodes.push(await startRedis(["cluster-enabled yes", `cluster-port ${await freePort()}`, ...persistEveryWrite]))
  const addresses = nodes.map(({ port }) => `127.0.0.1:${port}`)
  await nodes[0].cli("--cluster", "create", ...addresses, "--cluster-yes")
  for (const node of nodes) await until(async () => (await node.cli("CLUSTER", "INFO")).includes("cluster_state:ok"))
  return { nodes, addresses, stop: stopAll(nodes) }
}

/** A master named `main`, its replica, and a sentinel. */
export const startSentinel = async () => {
  const master = await startRedis(["repl-diskless-sync-delay 0"])
  const replica = await startRedis([`replicaof 127.0.0.1 ${master.port}`])
  await until(async () => (await master.cli("INFO", "replication")).includes("state=online"))
  const sentinel = await startRedis(
    [
      `sentinel monitor main 127.0.0.1 ${master.port} 1`,
      "sentinel down-after-milliseconds main 1500",
      "sentinel failover-timeout main 5000"
    ],
    ["--sentinel"]
  )
  await until(async () => /master-link-status\nok/.test(await sentinel.cli("SENTINEL", "REPLICAS", "main")))
  return { master, replica, sentinel, stop: stopAll([master, replica, sentinel]) }
}

/** Passes bytes to a port. Replies wait, with nothing closed, while the relay is `cut` or their link is `holding`. */
export const startRelay = async (target) => {
  const links = []
  const server = createServer((near) => {
    const far = connect(target, "127.0.0.1")
    const link = { sent: "", holding: false, held: [], near, far }
    link.release = () => {
      link.holding = false
      for (const chunk of link.held.splice(0)) near.write(chunk)
    }
    near.setNoDelay().on("data", (chunk) => {
      link.sent += chunk
      far.write(chunk)
    })
    far.setNoDelay().on("data", (chunk) => (link.holding || relay.cut ? link.held.push(chunk) : near.write(chunk)))
    near.on("error", () => {}).on("close", () => far.destroy())
    far.on("error", () => {}).on("close", () => near.destroy())
    links.push(link)
  }).listen(0, "127.0.0.1")
  await once(server, "listening")
  const relay = {
    links,
    cut: false,
    url: `redis://127.0.0.1:${server.address().port}`,
    stop: async () => {
      for (const { near } of links) near.destroy()
      server.close()
    }
  }
  return relay
}
