import { createHash } from "node:crypto"
import { SessionStoreSql, sqlSchema } from "effect-token-auth/sql"
import { describe, expect } from "vitest"
import { DateTime, Effect, TestClock } from "../effect/core.js"
import { it } from "../support/it.js"
import { at, day } from "../support/sessions.js"
import { databases, sqlStoreOn } from "../support/sql.js"
import { works } from "../support/stores.js"
import { someClaims } from "../support/tokens.js"
import { captureLogs, eventually, metricCount, quietly } from "../support/world.js"

const digest = (id) => createHash("sha256").update(id).digest("hex").slice(0, 32)

const unavailable = "RevocationUnavailable"

describe.each(databases)("on %s", (name, open) => {
  const dialect = name === "Postgres" ? "pg" : "sqlite"

  it.live("six instances that start at once all work, and make only tables with the prefix", () =>
    Effect.gen(function* () {
      const [{ options, query }, logs] = [open(), captureLogs()]
      const starts = Array.from({ length: 6 }, (_, index) => sqlStoreOn({ ...options, timeout: 20_000 + index }))
      yield* Effect.forEach(yield* logs.provide(Effect.all(starts, { concurrency: "unbounded" })), works)
      expect(logs.lines.filter((line) => !line.includes("made the tables"))).toEqual([])
      const names = yield* query(
        dialect === "pg"
          ? "SELECT tablename AS name FROM pg_tables WHERE schemaname = 'public'"
          : "SELECT name FROM sqlite_master WHERE type = 'table'"
      )
      expect(names.filter(({ name }) => name.startsWith(options.prefix))).toHaveLength(6)
      expect(names.filter(({ name }) => /migration/.test(name))).toEqual([])
    })
  )

  it.live("without create_tables it refuses until sqlSchema's statements have run, which may be run twice", () =>
    Effect.gen(function* () {
      const [{ options, query }, logs] = [open(), captureLogs()]
      const store = yield* logs.provide(sqlStoreOn({ ...options, createTables: false }))
      expect([yield* store.status(), yield* store.status()]).toEqual([unavailable, unavailable])
      expect(logs.lines).toEqual([expect.stringMatching(/^ERROR .*tables are missing.*sqlSchema/)])
      const statements = sqlSchema({ dialect, prefix: options.prefix })
      yield* Effect.forEach([...statements, ...statements], query)
      yield* works(store)
    })
  )

  it.live.each([
    ["DROP TABLE ~revoked_subjects", /tables are missing/],
    ["INSERT INTO ~format VALUES (2, 0)", /not in format 1/]
  ])("it refuses after %j, unless on_error allows", ([change, cause]) =>
    Effect.gen(function* () {
      const [{ options, query }, logs] = [open(), captureLogs()]
      const [store, lenient] = yield* logs.provide(
        Effect.all([sqlStoreOn(options), sqlStoreOn({ ...options, onError: "allow" })])
      )
      yield* query(change)
      const before = metricCount("token_auth_revocation_skipped_total")
      expect([yield* store.status(), yield* store.status(), yield* lenient.status()]).toEqual([
        unavailable,
        unavailable,
        "ok"
      ])
      expect(metricCount("token_auth_revocation_skipped_total")).toBe(before + 1)
      yield* eventually(() => logs.matching(cause).length === 2)
      expect(logs.matching(/UNCHECKED/)).toHaveLength(1)
    })
  )

  it.live(
    "a dropped table is not made again by the next start, and new tables are not believed by an old process",
    () =>
      Effect.gen(function* () {
        const [{ options, query }, logs, claims] = [open(), captureLogs(), someClaims()]
        const start = logs.provide(sqlStoreOn(options))
        const old = yield* start
        yield* old.revoke(claims)
        yield* query("DROP TABLE ~revoked_tokens")
        expect(yield* (yield* start).status(claims)).toBe(unavailable)
        yield* query("DROP TABLE ~format")
        yield* works(yield* start)
        expect(yield* old.status(claims)).toBe(unavailable)
        yield* eventually(() => logs.matching(/not those that this process began with/).length === 1)
      })
  )

  it.live("tables that have been emptied are believed only by a process that starts afterwards", () =>
    Effect.gen(function* () {
      const [{ options, query }, logs, claims] = [open(), captureLogs(), someClaims()]
      const old = yield* logs.provide(sqlStoreOn(options))
      yield* old.revoke(claims)
      yield* Effect.forEach(["DELETE FROM ~revoked_tokens", "DELETE FROM ~format"], query)
      expect(yield* old.status(claims)).toBe(unavailable)
      yield* eventually(() => logs.matching(/have been emptied/).length === 1)
      yield* eventually(Effect.isSuccess(old.revoke(someClaims())))
      yield* works(yield* sqlStoreOn(options))
      expect(logs.matching(/answers again/)).toEqual([])
    })
  )

  it.live("rows of format 1 open, whoever wrote them", () =>
    Effect.gen(function* () {
      const { options, query } = open()
      const statements = [
        "CREATE TABLE ~revoked_tokens (digest TEXT PRIMARY KEY, token_id TEXT, reason TEXT, expires_at BIGINT)",
        "CREATE TABLE ~revoked_subjects (digest TEXT PRIMARY KEY, subject TEXT, reason TEXT, issued_up_to BIGINT, spared TEXT, expires_at BIGINT)",
        ...["once", "sessions"].map(
          (table) => `CREATE TABLE ~${table} (digest TEXT PRIMARY KEY, id TEXT, entry TEXT, expires_at BIGINT)`
        ),
        "CREATE TABLE ~subject_sessions (digest TEXT PRIMARY KEY, subject TEXT, ids TEXT, expires_at BIGINT)",
        "CREATE TABLE ~format (version INTEGER PRIMARY KEY, made_at BIGINT)",
        "INSERT INTO ~format VALUES (1, 1800000000000)",
        `INSERT INTO ~revoked_tokens VALUES ('${digest("t")}', 't', 'a␀0b␀␀', 9007199254740991)`,
        `INSERT INTO ~revoked_subjects VALUES ('${digest("é")}', 'é', 'left', 5000, 'kept', 9007199254740991)`,
        ...["once", "sessions"].map(
          (table) => `INSERT INTO ~${table} VALUES ('${digest("k")}', 'k', 'text', 9007199254740991)`
        ),
        `INSERT INTO ~subject_sessions VALUES ('${digest("é")}', 'é', '\n"k"\n"l"', 9007199254740991)`
      ]
      if (dialect === "sqlite") yield* Effect.scoped(sqlStoreOn({ ...options, createTables: false }))
      yield* Effect.forEach(statements, query)
      const [store, sessions] = [yield* sqlStoreOn(options), yield* SessionStoreSql(options)]
      expect((yield* Effect.flip(store.check(someClaims({ tokenId: "t" })))).reason).toBe("a\0b␀")
      const tokens = [[5000], [5001], [5000, "kept"]].map(([iat, tokenId = "other"]) =>
        someClaims({ sub: "é", tokenId, iat: DateTime.makeUnsafe(iat) })
      )
      expect(yield* Effect.forEach(tokens, store.status)).toEqual(["TokenRevoked", "ok", "ok"])
      expect([yield* store.putOnce("k", "new", 1), yield* sessions.read(["k"]), yield* sessions.idsOf("é")]).toEqual([
        "text",
        ["text"],
        ["k", "l"]
      ])
      yield* works(store)
    }).pipe(quietly)
  )

  it.live("an operator can read who is revoked, whatever the subject, and for ever is a number", () =>
    Effect.gen(function* () {
      const { options, query } = open()
      const store = yield* quietly(sqlStoreOn(options))
      for (const sub of ["Zoë", "a\0b"]) yield* store.revokeSubject(sub, { reason: "left" })
      expect(
        yield* query("SELECT subject, reason, CAST(expires_at AS TEXT) AS until FROM ~revoked_subjects ORDER BY 1")
      ).toEqual(["Zoë", "a␀0b"].map((subject) => ({ subject, reason: "left", until: "9007199254740991" })))
    })
  )

  it.effect(
    "a sweep drops every expired row, in slices, and no live one however far its instance's clock is ahead",
    () =>
      Effect.gen(function* () {
        const [{ options, query }, claims] = [open(), someClaims()]
        yield* TestClock.setTime(Date.now() + 3650 * day)
        const store = yield* quietly(sqlStoreOn(options))
        yield* at(Date.now())(store.revoke(claims))
        const tables = ["revoked_tokens", "revoked_subjects", "once", "sessions", "subject_sessions"]
        const numbers = "WITH RECURSIVE up(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM up WHERE n < 350)"
        for (const table of tables)
          yield* query(
            `${numbers} INSERT INTO ~${table} SELECT 'old' || n, 'a', 'b', ${table === "revoked_subjects" ? "1, NULL," : ""} n FROM up`
          )
        const left = query(tables.map((table) => `SELECT digest FROM ~${table}`).join(" UNION ALL "))
        yield* eventually(
          Effect.andThen(
            TestClock.adjust("5 seconds"),
            Effect.map(left, (rows) => rows.length <= 1)
          )
        )
        expect([yield* left, yield* store.status(claims)]).toEqual([
          [{ digest: digest(claims.tokenId) }],
          "TokenRevoked"
        ])
      })
  )
})

it.each([
  [{}, /need dialect/],
  [{ dialect: "mysql" }, /must be one of/],
  [{ dialect: "pg", prefix: "a; DROP" }, /prefix must be/]
])("sqlSchema refuses %j", (options, message) => expect(() => sqlSchema(options)).toThrow(message))
