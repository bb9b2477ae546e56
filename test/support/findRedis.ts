import { findRedisBinaries, noRedis } from "./redisBinaries.js"

export default ({ provide }) => {
  const found = findRedisBinaries() !== undefined
  if (!found && process.env.CI) throw new Error(noRedis)
  if (!found) console.warn(`SKIPPING the Redis suites. ${noRedis}`)
  provide("hasRedis", found)
}
