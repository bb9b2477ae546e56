import { Revocation } from "effect-token-auth"
import { RevocationSql, SessionStoreSql } from "effect-token-auth/sql"
import { describe, expect } from "vitest"
import { Effect, Fiber, Layer } from "../effect/core.js"
import { embeddedClients, LibsqlClient, SqlClient } from "../effect/sql.js"
import { it } from "../support/it.js"
import { connectTo } from "../support/postgres.js"
import { startRelay } from "../support/relay.js"
import { openSessions, sessionLayers, someone } from "../support/sessions.js"
import { newPrefix, newTables, patiently, pgClientOn, postgres, sqlStoreOn } from "../support/sql.js"
import { someClaims } from "../support/tokens.js"
import { captureLogs, eventually, folder, outcome, quietly, running, service, startupError } from "../support/world.js"

const onClient = (sql) => Effect.provideService(SqlClient, sql)

const rolledBack = (sql, work) => Effect.flip(sql.withTransaction(Effect.andThen(work, Effect.fail("rolled back"))))

describe.skipIf(!postgres)("on Postgres", () => {
  it.live.each(["the app's client", "a second client", "a layer that is built inside it", "connections of its own"])(
    "the rollback of the caller's transaction undoes nothing, with the store on %s",
    (kind) =>
      Effect.gen(function* () {
        const [sql, second] = yield* Effect.forEach([1, 2], () => service(SqlClient, pgClientOn(postgres.url)))
        const options = { ...newTables().options, ...(kind !== "connections of its own" && { url: undefined }) }
        const layers = sessionLayers(RevocationSql(options), { store: SessionStoreSql(options), grace: 0 })
        const open = onClient(kind === "a second client" ? second : sql)(openSessions(layers))
        const s = yield* open
        const [loggedOut, stolen] = [yield* s.start(someone()), yield* s.start(someone())]
        const next = yield* s.refresh(stolen.refreshToken)
        const work = Effect.gen(function* () {
          const inside = kind.includes("inside") ? yield* open : s
          yield* inside.end(loggedOut.sessionId)
          expect(yield* inside.tryRefresh(stolen)).toBe("RefreshRefused")
          yield* inside.revocation.putOnce("proof", "used", 60_000)
        })
        expect(yield* rolledBack(sql, Effect.scoped(work))).toBe("rolled back")
        expect([yield* s.access(loggedOut), yield* s.access(next), yield* s.tryRefresh(next)]).toEqual([
          "TokenRevoked",
          "TokenRevoked",
          "RefreshRefused"
        ])
        expect(yield* s.revocation.putOnce("proof", "again", 60_000)).toBe("used")
      }).pipe(quietly)
  )

  it.live("a statement that gets no answer does not keep the app from closing", () =>
    Effect.gen(function* () {
      const relay = yield* running(() => startRelay(postgres.port))
      const client = pgClientOn(Object.assign(new URL(postgres.url), { port: relay.port }).href)
      const use = Effect.gen(function* () {
        const { check } = yield* service(
          Revocation,
          Layer.provide(RevocationSql({ prefix: newPrefix(), timeout: 100 }), client)
        )
        yield* eventually(Effect.map(outcome(check(someClaims())), (found) => found === "ok"))
        relay.cut = true
        return yield* outcome(check(someClaims()))
      })
      expect(yield* quietly(Effect.scoped(use))).toBe("RevocationUnavailable")
    })
  )

  it.live("a late statement is not interrupted, cancels none of the app's, and only a few are ever outstanding", () =>
    Effect.gen(function* () {
      const { options, query } = newTables()
      const sql = yield* service(
        SqlClient,
        pgClientOn(`${postgres.url}?application_name=${options.prefix}`, {
          maxConnections: 30,
          applicationName: options.prefix
        })
      )
      const store = yield* onClient(sql)(sqlStoreOn({ prefix: options.prefix, timeout: 100 }))
      yield* store.settlesOn(someClaims(), "ok")
      const locker = yield* running(() => connectTo(postgres.url))
      yield* Effect.promise(() => locker.query(`BEGIN; LOCK ${options.prefix}revoked_tokens`))
      const own = yield* Effect.forkChild(
        sql.unsafe(`SELECT 'fine' AS outcome FROM (SELECT count(*) FROM ${options.prefix}revoked_tokens) AS one`)
      )
      const waiting = Effect.map(
        query("SELECT 1 FROM pg_stat_activity WHERE application_name = '~' AND wait_event_type = 'Lock'"),
        (rows) => rows.length
      )
      const all = Array.from({ length: 12 }, () => someClaims())
      for (const claims of all)
        expect(yield* Effect.all([outcome(store.revoke(claims)), store.status()], { concurrency: 2 })).toEqual(
          Array(2).fill("RevocationUnavailable")
        )
      yield* eventually(Effect.map(waiting, (count) => count >= 9))
      expect(yield* waiting).toBe(3 + 5 + 1)

      yield* Effect.promise(() => locker.query("COMMIT"))
      expect(yield* Fiber.join(own)).toEqual([{ outcome: "fine" }])
      yield* eventually(Effect.map(store.status(all[0]), (status) => status === "TokenRevoked"))
      // It never had its turn.
      yield* store.settlesOn(all.at(-1), "ok")
    }).pipe(quietly)
  )
})

const single = {
  ...Object.fromEntries(Object.entries(embeddedClients).filter(([name]) => name.includes("file"))),
  ...(postgres && { "a Postgres pool of one": () => pgClientOn(postgres.url, { maxConnections: 1 }) })
}

it.live.each(Object.keys(single))(
  "a transaction starves a store that shares %s, and not one with its own client",
  (name) =>
    Effect.gen(function* () {
      const [logs, { path }] = [captureLogs(), folder()]
      const sql = yield* service(SqlClient, single[name](path("app.db")))
      const shared = yield* logs.provide(onClient(sql)(sqlStoreOn({ prefix: newPrefix(), timeout: 100 })))
      const apart = yield* quietly(
        service(
          Revocation,
          Layer.provide(RevocationSql(patiently({ prefix: newPrefix() })), single[name](path("auth.db")))
        )
      )
      const claims = someClaims()
      expect(yield* sql.withTransaction(Effect.all([shared.status(), outcome(apart.revoke(claims))]))).toEqual([
        "RevocationUnavailable",
        "ok"
      ])
      yield* eventually(() => logs.matching(/give the store a client of its own/).length === 1)
      yield* shared.settlesOn(someClaims(), "ok")
    })
)

it.live("libsql on a local file stops start-up, since one lock would make it lose writes", () =>
  Effect.gen(function* () {
    const client = LibsqlClient.layer({ url: `file:${folder().path("app.db")}` })
    expect(yield* startupError(Layer.provide(RevocationSql(), client))).toMatchObject({
      _tag: "AuthConfigError",
      message: expect.stringMatching(/libsql on a local file.*path/)
    })
  })
)

const [embedded] = Object.values(embeddedClients)

it.live("another dialect stops start-up", () =>
  Effect.gen(function* () {
    const sql = yield* service(SqlClient, embedded(folder().path("app.db")))
    const mysql = { ...sql, onDialectOrElse: ({ mysql, orElse }) => (mysql ?? orElse)() }
    expect((yield* onClient(mysql)(startupError(RevocationSql()))).message).toMatch(/Postgres or SQLite/)
  })
)

it.live("stores on two clients share nothing", () =>
  Effect.gen(function* () {
    const layers = [1, 2].map(() => Layer.provide(RevocationSql(patiently()), embedded(folder().path("app.db"))))
    const found = []
    const keep = (layer) =>
      Layer.provide(Layer.effectDiscard(Effect.map(Revocation, (store) => found.push(store))), layer)
    yield* quietly(Layer.build(Layer.mergeAll(...layers.map(keep))))
    const claims = someClaims()
    yield* found[0].revoke(claims)
    expect(yield* Effect.forEach(found, ({ check }) => outcome(check(claims)))).toEqual(["TokenRevoked", "ok"])
  })
)
