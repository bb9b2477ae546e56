// One Postgres and one pgbouncer for all tests that do them no harm. Each test has tables of its own.
import { startPgbouncer, startPostgres } from "../support/postgres.js"
import { findPgbouncer, findPostgres, noPostgres } from "../support/postgresBinaries.js"

export default async ({ provide }) => {
  if (findPostgres() === undefined || findPgbouncer() === undefined) {
    if (process.env.CI) throw new Error(noPostgres)
    console.warn(`SKIPPING the Postgres suites. ${noPostgres}`)
    return provide("postgres", undefined)
  }
  const postgres = await startPostgres(["max_connections=200"])
  const pooler = await startPgbouncer(postgres.port)
  provide("postgres", { url: postgres.url, port: postgres.port, dir: postgres.dir, pooled: pooler.url })
  return () => Promise.all([pooler.stop(), postgres.stop()])
}
