import { renameSync, rmSync, statSync } from "node:fs"
import { setImmediate as nextTurn } from "node:timers/promises"
import { RevocationSql } from "effect-token-auth/sql"
import { expect } from "vitest"
import { Effect, Fiber } from "../effect/core.js"
import { embeddedClients, SqlClient } from "../effect/sql.js"
import { it } from "../support/it.js"
import { newFile, patiently, sqlStoreOn } from "../support/sql.js"
import { works } from "../support/stores.js"
import { someClaims } from "../support/tokens.js"
import { captureLogs, eventually, folder, outcome, quietly, service, startupError } from "../support/world.js"

/** In this very process, so that a store which waited for it with the event loop stopped would never see it end. */
const writeLock = (path) =>
  Effect.acquireRelease(
    Effect.sync(() => {
      const database = new (process.getBuiltinModule("node:sqlite").DatabaseSync)(path)
      database.exec("BEGIN IMMEDIATE")
      return database
    }),
    (database) => Effect.sync(() => database.close())
  )

it.live("the file, its side files and its folder are the owner's alone", () =>
  Effect.gen(function* () {
    const { options } = newFile()
    yield* works(yield* quietly(sqlStoreOn(options)))
    const modes = ["", "-wal", "-shm"].map((ending) => statSync(options.path + ending).mode & 0o777)
    expect([...modes, statSync(options.path.replace("auth.db", "")).mode & 0o777]).toEqual([0o600, 0o600, 0o600, 0o700])
  })
)

const clientOnFile = embeddedClients["SQLite on a file"]

it.live.each(["its own", ...(clientOnFile ? ["the app's"] : [])])(
  "on %s connection, a write waits for another's lock while checks go on, and is then seen by others",
  (whose) =>
    Effect.gen(function* () {
      const [{ options, query }, claims] = [newFile(), someClaims()]
      let store = yield* sqlStoreOn(options)
      const sql =
        whose === "its own"
          ? undefined
          : yield* service(SqlClient, clientOnFile(options.path, { busyTimeout: "2 minutes" }))
      if (sql) store = yield* Effect.provideService(sqlStoreOn({ ...options, path: undefined }), SqlClient, sql)
      const lock = yield* writeLock(options.path)
      const writing = yield* Effect.forkChild(store.revoke(claims))
      for (let round = 0; round < 20; round++) expect(yield* store.status(claims)).toBe("ok")
      lock.exec("COMMIT")
      yield* Fiber.join(writing)
      expect(yield* query("SELECT token_id FROM ~revoked_tokens")).toEqual([{ token_id: claims.tokenId }])
      if (sql) expect(yield* sql.unsafe("PRAGMA busy_timeout").values).toEqual([[120_000]])
    }).pipe(quietly)
)

it.live("a lock that outlasts the timeout gets 503 and one line, and the write is not made later", () =>
  Effect.gen(function* () {
    const [{ options }, logs, claims] = [newFile(), captureLogs(), someClaims()]
    const store = yield* logs.provide(sqlStoreOn({ ...options, timeout: 200 }))
    const lock = yield* writeLock(options.path)
    for (const _ of [1, 2]) expect(yield* outcome(store.revoke(claims))).toBe("RevocationUnavailable")
    // A try that had begun before the timeout ends in this turn.
    yield* Effect.promise(() => nextTurn())
    lock.exec("COMMIT")
    yield* eventually(Effect.map(outcome(store.revoke(someClaims())), (found) => found === "ok"))
    yield* store.settlesOn(claims, "ok")
    expect(logs.matching(/ERROR .*refuses writes: another connection holds the write lock/)).toHaveLength(1)
    expect(logs.matching(/takes writes again/)).toHaveLength(1)
  })
)

it.live("it starts on a new file that another connection has locked", () =>
  Effect.gen(function* () {
    const path = folder().path("auth.db")
    const lock = yield* writeLock(path)
    setTimeout(() => lock.exec("COMMIT"), 100)
    yield* works(yield* quietly(sqlStoreOn(patiently({ path }))))
  })
)

it.live.each(["removed", "replaced", "-wal", "-shm"])("a file is not believed once it has lost a part: %s", (fate) =>
  Effect.gen(function* () {
    const [{ options }, logs] = [newFile(), captureLogs()]
    const store = yield* logs.provide(sqlStoreOn(options))
    if (fate !== "replaced") rmSync(options.path + fate.replace("removed", ""))
    else renameSync(folder({ other: "" }).path("other"), options.path)
    expect([yield* store.status(), yield* outcome(store.revoke(someClaims()))]).toEqual(
      Array(2).fill("RevocationUnavailable")
    )
    yield* eventually(() => logs.matching(/removed or replaced/).length === 1)
  })
)

it.live.each([
  ["notes.txt", /and it is damaged, or no SQLite database/],
  ["notes.txt/auth.db", /it can't be made \(E[A-Z]+\)/],
  ["folder", /it can't be opened/]
])("a path that can't be used stops start-up: %j", ([name, message]) =>
  Effect.gen(function* () {
    const { path } = folder({ "notes.txt": "some text that is no database\n".repeat(50), "folder/file": "" })
    expect(yield* startupError(RevocationSql({ path: path(name) }))).toMatchObject({
      _tag: "AuthConfigError",
      message: expect.stringMatching(message)
    })
  })
)
