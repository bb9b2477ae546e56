// Servers that take turns under the same load.
import { spawnSync } from "node:child_process"
import { readFileSync } from "node:fs"
import { randomFrom } from "../test/support/random.js"
import { quick, startServer } from "./common.js"
import { openConnection, openLoad, requestFor } from "./load.js"

const mustPass = (status) => {
  if (status !== 200) throw new Error(`A good token got ${status}`)
}

const { shuffled } = randomFrom(Date.now())

const perTurn = 1000

/** Those that this process may use, as `0-3`. Without Linux's `taskset`, nothing is pinned. */
const cores =
  spawnSync("taskset", ["-V"]).status === 0 &&
  /Cpus_allowed_list:\s*(.*)/.exec(readFileSync("/proc/self/status", "utf8"))[1]

/** Pins a process, and all that it has started: the servers, and their Redis. */
const pin = (list, pid = process.pid) => {
  if (!cores) return
  spawnSync("taskset", ["-apc", list, String(pid)])
  for (const child of String(spawnSync("pgrep", ["-P", String(pid)]).stdout).match(/\d+/g) ?? []) pin(list, child)
}

const warmedUp = async (name, setup, requests) => {
  const server = await startServer(setup)
  const { send, close } = await openConnection(server.port)
  const forged = await send(requestFor("a.b.c")).finally(close)
  if (forged !== (setup.key === undefined ? 200 : 401))
    throw new Error(`${name} answered a forged token with ${forged}`)
  const client = await openLoad(server.port)
  // One with a cache must have seen every token, and the compiler is busy for the first 12,000 requests or so.
  await client.load(requests, (count) => count < 1.4 * requests.length, mustPass)
  return { name, ...server, ...client }
}

/**
 * By server and round: `costs`, in microseconds of its own processor time for a request, and `rates`, in requests a second.
 * In a round each server, in random order, answers the next thousand tokens. All are started anew for each of `lives`.
 */
export const race = async (setups, requests, { lives, costRounds, rateRounds = 0 }) => {
  const [rates, costs] = [1, 2].map(() => Object.fromEntries(Object.keys(setups).map((name) => [name, []])))
  for (let life = 0; life < (quick ? 1 : lives); life++) {
    const servers = []
    for (const [name, setup] of shuffled(Object.entries(setups))) servers.push(await warmedUp(name, setup, requests))
    const takeTurns = async (rounds, measure) => {
      for (let round = 0; round < Math.min(rounds, quick ? 1 : rounds); round++) {
        const from = (round * perTurn) % requests.length
        const slice = requests.slice(from, from + perTurn)
        for (const server of shuffled(servers))
          await measure(server, () => server.load(slice, (count) => count < slice.length, mustPass), slice.length)
      }
    }
    await takeTurns(rateRounds, async ({ name }, turn) => rates[name].push(await turn()))

    // On two cores, a server's time for each request depends on how often it has to wake the load, and on what the other
    // core is doing. Two processes of the same code then differ by a third.
    pin(String(Number.parseInt(cores, 10)))
    await takeTurns(costRounds, async ({ name, processorTime }, turn, count) => {
      const before = await processorTime()
      await turn()
      costs[name].push(((await processorTime()) - before) / count)
    })
    pin(cores)
    for (const { close } of servers) close()
    await Promise.all(servers.map(({ stop }) => stop()))
  }
  return { rates, costs }
}
