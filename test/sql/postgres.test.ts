import { readFileSync } from "node:fs"
import { SessionStoreSql, sqlSchema } from "effect-token-auth/sql"
import { describe, expect } from "vitest"
import { DateTime, Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { connectTo, password, queryAt, startPostgres } from "../support/postgres.js"
import { freePort } from "../support/redis.js"
import { fromAuthority } from "../support/redisCertificates.js"
import { startRelay } from "../support/relay.js"
import { at } from "../support/sessions.js"
import { newTables, patiently, postgres, sqlStoreOn } from "../support/sql.js"
import { works } from "../support/stores.js"
import { someClaims } from "../support/tokens.js"
import { captureLogs, eventually, outcome, quietly, running } from "../support/world.js"

const unavailable = "RevocationUnavailable"

const urlWith = (parts, url = postgres.url) => Object.assign(new URL(url), parts).href

/** It starts, refuses, and says why in one line that holds no secret. */
const refusesFor = (cause, options) =>
  Effect.gen(function* () {
    const logs = captureLogs()
    const store = yield* logs.provide(sqlStoreOn(patiently(options)))
    expect([yield* store.status(), yield* store.status()]).toEqual([unavailable, unavailable])
    yield* eventually(() => logs.lines.length > 0)
    expect(logs.lines).toEqual([expect.stringMatching(cause)])
    expect(logs.lines[0]).not.toContain("planted")
    return { store, logs }
  })

/** Tables that the owner has made, and the options of a user who may only use them. */
const withPlainUser = Effect.gen(function* () {
  const { options, query } = newTables()
  yield* Effect.forEach(sqlSchema({ dialect: "postgres", prefix: options.prefix }), query)
  yield* query(`CREATE ROLE ~user LOGIN PASSWORD '${password}'; GRANT SELECT, INSERT, UPDATE, DELETE
    ON ~revoked_tokens, ~revoked_subjects, ~once, ~sessions, ~subject_sessions, ~format TO ~user`)
  return { query, owner: options, user: { ...options, url: urlWith({ username: `${options.prefix}user` }) } }
})

describe.skipIf(!postgres)("Postgres", () => {
  it.live.each([
    [{ password: "planted-wrong" }, /^ERROR .*login is refused/],
    [{ password: "" }, /^ERROR .*login is refused/],
    [{ pathname: "/planted" }, /^ERROR .*database does not exist/],
    [{ search: "sslmode=require" }, /^ERROR .*has no TLS/]
  ])("a mistake in the URL is named: %j", ([parts, cause]) => refusesFor(cause, { url: urlWith(parts) }))

  it.live("a wrong password at pgbouncer is named", () =>
    refusesFor(/login is refused/, { url: urlWith({ password: "planted-wrong" }, postgres.pooled) })
  )

  it.live("it connects through a Unix socket, and passes over other clients' parameters", () =>
    Effect.gen(function* () {
      const url = `postgresql://postgres:${password}@/postgres?host=${postgres.dir}&port=${postgres.port}&pgbouncer=true&schema=public`
      yield* works(yield* quietly(sqlStoreOn({ ...newTables().options, url })))
    })
  )

  it.live("it starts while the server is down, and makes its tables once that is up", () =>
    Effect.gen(function* () {
      const port = yield* Effect.promise(freePort)
      const { store, logs } = yield* refusesFor(
        /^WARN.*Postgres is unavailable: the connection is refused/,
        newTables(urlWith({ port })).options
      )
      yield* running(() => startRelay(postgres.port, port))
      yield* store.settlesOn(someClaims(), "ok")
      yield* works(store)
      expect(logs.matching(/answers again/)).toHaveLength(1)
    })
  )

  it.live("connections that fall silent give 503, and are replaced", () =>
    Effect.gen(function* () {
      const [relay, logs, claims] = [yield* running(() => startRelay(postgres.port)), captureLogs(), someClaims()]
      const { options } = newTables()
      yield* Effect.flatMap(quietly(sqlStoreOn(options)), ({ revoke }) => revoke(claims))
      const store = yield* logs.provide(sqlStoreOn({ ...options, url: urlWith({ port: relay.port }), timeout: 200 }))
      yield* Effect.all(Array(8).fill(outcome(store.revoke(claims))), { concurrency: "unbounded" })
      yield* eventually(
        Effect.map(
          Effect.all([store.status(claims), outcome(store.revoke(claims))]),
          (both) => !both.includes(unavailable)
        )
      )
      const silent = [...relay.links]
      for (const link of silent) link.holding = true
      expect(yield* store.status(claims)).toBe(unavailable)
      yield* store.settlesOn(claims, "TokenRevoked")
      yield* eventually(() => silent.every(({ near }) => near.destroyed))
      expect(logs.matching(/no answer within the timeout/)).toHaveLength(1)
    })
  )

  it.live("a check whose connection breaks is asked again, and a write is not", () =>
    Effect.gen(function* () {
      const relay = yield* running(() => startRelay(postgres.port))
      const store = yield* quietly(sqlStoreOn({ ...newTables().options, url: urlWith({ port: relay.port }) }))
      const breakAtNextUse = () => {
        for (const link of relay.links) {
          link.holding = true
          link.far.once("data", () => link.near.destroy())
        }
      }
      breakAtNextUse()
      expect(yield* store.status()).toBe("ok")
      breakAtNextUse()
      // A second try would find the first one's value, and take a good proof for a replay.
      expect(yield* outcome(store.putOnce("proof", "1", 60_000))).toBe(unavailable)
    })
  )

  it.live("statements that were given up behind a lock do not pile up on the server", () =>
    Effect.gen(function* () {
      const { options, query } = newTables()
      const store = yield* quietly(sqlStoreOn({ ...options, timeout: 100 }))
      yield* store.settlesOn(someClaims(), "ok")
      const locker = yield* running(() => connectTo(postgres.url))
      yield* Effect.promise(() => locker.query(`BEGIN; LOCK ${options.prefix}revoked_tokens`))
      const waiting = Effect.map(
        query("SELECT pid FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE '%~%'"),
        (rows) => rows.map(({ pid }) => pid)
      )
      yield* store.status()
      yield* eventually(Effect.map(waiting, (pids) => pids.length > 0))
      const [first] = yield* waiting
      yield* eventually(
        Effect.map(Effect.andThen(store.status(), waiting), (pids) => !pids.includes(first)),
        15
      )
    })
  )

  it.live("a user who may not create tables works on those that exist, and is told what is missing otherwise", () =>
    Effect.gen(function* () {
      const { user, query } = yield* withPlainUser
      yield* works(yield* sqlStoreOn(user))
      yield* query("REVOKE CREATE ON SCHEMA public FROM PUBLIC")
      yield* refusesFor(/^ERROR .*lacks a right.*sqlSchema/, { ...user, prefix: `${user.prefix}b_` })
    })
  )

  it.live.each(["revoked_tokens", "sessions"])(
    "row-level security on %s is refused, also when it comes later",
    (table) =>
      Effect.gen(function* () {
        const [{ user, owner, query }, logs, claims] = [yield* withPlainUser, captureLogs(), someClaims()]
        const [store, sessions] = yield* logs.provide(Effect.all([sqlStoreOn(user), SessionStoreSql(user)]))
        yield* store.revoke(claims)
        yield* sessions.swap("id", undefined, "entry", 60_000)
        yield* query(`ALTER TABLE ~${table} ENABLE ROW LEVEL SECURITY`)
        const calls = [
          store.check(claims),
          sessions.read(["id"]),
          sessions.swap("id", undefined, undefined, 0),
          sessions.swap("id", "?", undefined, 0)
        ]
        expect(yield* Effect.forEach(calls, outcome)).toEqual(Array(4).fill(unavailable))
        yield* eventually(() => logs.matching(/^ERROR .*row-level security/).length > 0)
        expect(yield* (yield* sqlStoreOn(owner)).status(claims)).toBe("TokenRevoked")
      })
  )

  it.live("a paused standby is refused, and the primary is found again behind the same address", () =>
    Effect.gen(function* () {
      const [standby, { options }, claims] = [yield* running(startPostgres), newTables(), someClaims()]
      yield* Effect.promise(() =>
        standby.query(sqlSchema({ dialect: "pg", prefix: options.prefix }).join(";")).then(standby.demote)
      )
      yield* Effect.flatMap(quietly(sqlStoreOn(options)), ({ revoke }) => revoke(claims))
      const relay = yield* running(() => startRelay(standby.port))
      const { store } = yield* refusesFor(/^ERROR .*is a standby/, { ...options, url: urlWith({ port: relay.port }) })
      relay.target = postgres.port
      yield* store.settlesOn(claims, "TokenRevoked")
    })
  )

  it.live.each(["repeatable\\ read", "serializable"])("simultaneous writes to one row all succeed under %s", (level) =>
    Effect.gen(function* () {
      const url = urlWith({ search: `options=${encodeURIComponent(`-c default_transaction_isolation=${level}`)}` })
      const [{ options, query }, now] = [newTables(url), Date.now()]
      const store = yield* quietly(sqlStoreOn(options))
      yield* query(
        "ALTER TABLE ~revoked_subjects ADD CHECK (current_setting('transaction_isolation') <> 'read committed')"
      )
      yield* Effect.all(
        Array.from({ length: 60 }, (_, index) => at(now + index)(store.revokeSubject("a"))),
        { concurrency: "unbounded" }
      )
      expect(yield* store.status(someClaims({ sub: "a", iat: DateTime.makeUnsafe(now + 59) }))).toBe("TokenRevoked")
    })
  )

  it.live("an error that quotes a row reaches neither the log nor the caller", () =>
    Effect.gen(function* () {
      const [{ options, query }, logs] = [newTables(), captureLogs()]
      const store = yield* logs.provide(sqlStoreOn(options))
      yield* query("ALTER TABLE ~revoked_subjects ADD CHECK (CAST(subject AS INTEGER) > 0)")
      const error = yield* Effect.flip(store.revokeSubject("planted"))
      yield* eventually(() => logs.matching(/a statement failed \(22P02\)/).length === 1)
      expect(JSON.stringify([error, error.stack, error.cause, logs.lines])).not.toContain("planted")
    })
  )

  it.live("a database that can't hold every subject is refused, and one that may lose a commit gets a warning", () =>
    Effect.gen(function* () {
      const [{ options, query }, logs] = [newTables(), captureLogs()]
      yield* query("CREATE DATABASE ~latin ENCODING 'LATIN1' TEMPLATE template0")
      yield* refusesFor(/encoding is not UTF8/, { url: urlWith({ pathname: `/${options.prefix}latin` }) })
      yield* logs.provide(sqlStoreOn({ ...options, url: urlWith({ search: "options=-c%20synchronous_commit%3Doff" }) }))
      expect(logs.matching(/^WARN.*synchronous_commit = off/)).toHaveLength(1)
    })
  )

  it.live("TLS is always verified, and the same parameters mean the same on both majors", () =>
    Effect.gen(function* () {
      const { cert, key, ca } = fromAuthority("DNS:localhost")
      const files = { cert: readFileSync(cert), key: readFileSync(key) }
      const server = yield* running(() =>
        startPostgres(["ssl=on", "ssl_cert_file=../cert", "ssl_key_file=../key"], files)
      )
      const on = (search, hostname = "127.0.0.1") => ({ url: urlWith({ search, hostname }, server.url) })
      for (const mode of ["prefer", "require"])
        yield* refusesFor(/not trusted.*sslrootcert/, on(`sslmode=${mode}`, "localhost"))
      yield* refusesFor(/names another host/, on(`sslmode=require&sslrootcert=${ca}`))
      for (const good of [on(`sslrootcert=${ca}`, "localhost"), on(`sslmode=verify-ca&sslrootcert=${ca}`)])
        yield* works(yield* quietly(sqlStoreOn(good)))
      const ours =
        "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'effect-token-auth'"
      expect(yield* Effect.promise(() => queryAt(server.url, ours))).toEqual([{ ssl: true }])
    })
  )
})
