// npm run soak -- [seconds] [--on single,sentinel,proxy,cluster,postgres,file] [--seed n]. Two instances under load, while things fail.
//
// They get good, forged, expired and revoked tokens while their key rotates, for 200 seconds on each store. A seed picks the
// faults: kills, freezes, closed connections, failovers, an old master that returns, resharding, locks, stalls and reset
// sockets. Each fault waits until the replicas have caught up with the last. The run fails if a token gets in whose
// revocation had reached every replica that was up, on any other wrong answer, if an instance ends, if one does not serve
// within 15 seconds of a fault's end, or if the heap grows by more than 10 MB.
import { setTimeout as delay } from "node:timers/promises"
import { parseArgs } from "node:util"
import { startInstance } from "../support/process.js"
import { randomFrom } from "../support/random.js"
import { until } from "../support/redis.js"
import { databases } from "./databases.js"
import { resetSockets, stall } from "./faults.js"
import { rotatingKeys } from "./keys.js"
import { makeLoad } from "./load.js"
import { topologies } from "./topologies.js"

const stores = { ...topologies, ...databases }

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { on: { type: "string", default: Object.keys(stores).join() }, seed: { type: "string" } }
})
const seconds = Number(positionals[0] ?? 200)
const seed = Number(values.seed ?? Date.now() % 1e6)

const recoveryLimit = 15_000

/** The cache empties at each rotation, so the heap is a sawtooth, and its peaks are what must stay level. */
const peaksOf = (heaps) => {
  const third = Math.ceil(heaps.length / 3)
  return [0, 1, 2].map((part) => Math.round(Math.max(...heaps.slice(part * third, (part + 1) * third))))
}

const soak = async (name) => {
  const [random, keys, store] = [randomFrom(seed), rotatingKeys(), await stores[name]()]
  const instances = await Promise.all(
    store.variables.map((own) => startInstance({ ...own, ...keys.variables }, store.node))
  )
  const load = makeLoad(instances, keys, store)
  const faults = {
    ...store.faults,
    "reset client sockets": () => resetSockets(instances, keys, random),
    "stall an instance": () => stall(instances, random)
  }
  const [end, done, heaps] = [Date.now() + seconds * 1000, {}, []]
  let [going, slowestRecovery, waiting] = [true, 0, []]

  const disturb = async () => {
    while (Date.now() < end) {
      await delay(random.between(300, 1200))
      if (waiting.length === 0) waiting = random.shuffled(Object.keys(faults))
      const fault = waiting.pop()
      load.during(fault)
      await faults[fault](random)
      done[fault] = (done[fault] ?? 0) + 1
      const mendedAt = Date.now()
      await until(load.serves)
      slowestRecovery = Math.max(slowestRecovery, Date.now() - mendedAt)
      // A second failure before the replicas have caught up would lose entries, whatever the library did.
      await store.healed()
    }
  }
  const repeat = async (work) => {
    while (going) await work()
  }
  const sample = async () => {
    heaps.push((await instances[0].memory()).heapUsed / 1e6)
    await delay(2000)
  }

  const work = [keys.rotate, sample, ...Array(8).fill(load.round)].map(repeat)
  const error = await Promise.race([disturb(), ...work]).catch((thrown) => thrown)
  going = false
  await Promise.allSettled(work)
  const exited = instances.filter(({ child, stderr }) => child.exitCode !== null || child.signalCode !== null || stderr)
  await Promise.all([store, keys, ...instances].map(({ stop }) => stop()))

  const { counts } = load
  const peaks = peaksOf(heaps)
  const problems = [
    ...load.wrongAnswers.slice(0, 10),
    ...exited.map(({ stderr }) => `an instance ended or complained: ${stderr}`),
    error && `it stopped early: ${error.stack}`,
    slowestRecovery > recoveryLimit && "it took more than 15 seconds to serve again",
    counts.revokedAsked === 0 && "no revocation was put to the test",
    // A shorter run ends before the caches are full.
    seconds >= 180 && Math.max(...peaks) - peaks[0] > 10 && "the heap grew by more than 10 MB"
  ].filter(Boolean)
  console.log(`${name}, seed ${seed}:`, { ...counts, faults: done, slowestRecovery, peakHeapMB: peaks, problems })
  return problems.length === 0
}

const results = []
for (const name of values.on.split(",")) results.push(await soak(name))
const passed = results.filter(Boolean).length
console.log(`${passed} passed, ${results.length - passed} failed`)
process.exit(passed === results.length ? 0 : 1)
