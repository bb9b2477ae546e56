// The stores without Redis, in the form of topologies.ts. Neither has a replica, so every acknowledged logout counts.
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { setTimeout as delay } from "node:timers/promises"
import { startPgbouncer, startPostgres } from "../support/postgres.js"
import { start } from "../support/process.js"
import { recentNode } from "../support/runtimes.js"
import { freeze, kill } from "./faults.js"

const unreplicated = { isReplicated: async () => true, healed: async () => {} }

const postgres = async () => {
  const server = await startPostgres()
  const pooler = await startPgbouncer(server.port)
  const others = "FROM pg_stat_activity WHERE backend_type = 'client backend' AND pid <> pg_backend_pid()"
  return {
    ...unreplicated,
    variables: [server, pooler].map(({ url }) => ({ TOKEN_STORE_URL: url })),
    faults: {
      kill: (random) => kill(server, random),
      freeze: (random) => freeze(server, random),
      "close connections": () => server.query(`SELECT pg_terminate_backend(pid) ${others}`),
      "lock a table": (random) =>
        server.query(`BEGIN; LOCK token_auth_revoked_tokens; SELECT pg_sleep(${random.between(1, 30) / 10}); COMMIT`)
    },
    stop: () => Promise.all([pooler.stop(), server.stop()])
  }
}

const file = async () => {
  const folder = mkdtempSync(join(tmpdir(), "token-auth-soak-"))
  const path = join(folder, "auth.db")
  /** A third process, which is killed in the middle of its work. */
  const meddle = async (statements, millis) => {
    const script = `const database = new (require("node:sqlite").DatabaseSync)(process.argv[1])
      database.exec("PRAGMA busy_timeout = 20000; " + process.argv[2]); console.log("done"); setInterval(() => database, 1000)`
    const program = start(recentNode(), ["-e", script, path, statements])
    await program.waitFor(/done/)
    await delay(millis)
    await program.stop()
  }
  return {
    ...unreplicated,
    node: recentNode(),
    variables: [1, 2].map(() => ({ TOKEN_STORE_PATH: path, NODE_OPTIONS: "--disable-warning=ExperimentalWarning" })),
    faults: {
      "hold the write lock": (random) =>
        meddle("BEGIN IMMEDIATE; DELETE FROM token_auth_revoked_tokens", random.between(100, 3000)),
      "hold a snapshot": (random) =>
        meddle("BEGIN; SELECT count(*) FROM token_auth_revoked_tokens", random.between(100, 3000)),
      vacuum: () => meddle("VACUUM; PRAGMA wal_checkpoint(TRUNCATE)", 0)
    },
    stop: () => rmSync(folder, { recursive: true })
  }
}

export const databases = { postgres, file }
