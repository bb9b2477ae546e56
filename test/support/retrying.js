// node retrying.js <installer> [argument…]. Runs an installer, and again if its connection to the registry broke.
// npm asks again for an answer that never began, but gives up on one that is cut off halfway.
// This is plain JavaScript, so that it can run `npm ci`.
import { spawnSync } from "node:child_process"

const tries = 3
const brokenConnection = /\b(ECONNRESET|EPIPE|ETIMEDOUT|E[A-Z]+TIMEOUT|E50[234])\b/

const [installer, ...args] = process.argv.slice(2)

for (let tried = 1; ; tried++) {
  const { status, stdout, stderr, error } = spawnSync(installer, args, { encoding: "utf8" })
  if (error !== undefined) throw error
  const cause = status === 0 ? undefined : brokenConnection.exec(stdout + stderr)?.[0]
  if (cause === undefined || tried === tries) {
    process.stdout.write(stdout)
    process.stderr.write(stderr)
    process.exitCode = status ?? 1
    break
  }
  console.error(`The connection to the registry broke (${cause}). Try ${tried + 1} of ${tries}.`)
}
