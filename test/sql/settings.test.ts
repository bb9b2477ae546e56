import { existsSync } from "node:fs"
import {
  makeRevocation,
  Revocation,
  RevocationLive,
  RevocationMemory,
  RevocationTest,
  TokenAuth,
  TokenAuthLive
} from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { SessionsLive } from "effect-token-auth/sessions"
import { RevocationSql, SessionStoreSql } from "effect-token-auth/sql"
import { expect } from "vitest"
import { makeMemorySessionStore } from "../../src/sessions/memoryStore.js"
import { ambientStoreSettings } from "../../src/settings/storeSettings.js"
import { Effect, Layer } from "../effect/core.js"
import { it } from "../support/it.js"
import { openSessions, sessionLayers, someone } from "../support/sessions.js"
import { databases, newFile, newTables, postgres } from "../support/sql.js"
import { secret } from "../support/tokens.js"
import { captureLogs, folder, startupError, withEnv, withSettings } from "../support/world.js"

const live = SessionsLive.pipe(
  Layer.provideMerge(Layer.merge(TokenAuthLive, TokenIssuer.layer())),
  Layer.provideMerge(RevocationLive)
)

it.live.each(databases)("with [token.store], logins and logouts outlive a restart: %j", ([, open]) =>
  Effect.gen(function* () {
    const [{ path, url, prefix }, logs] = [open().options, captureLogs()]
    const toml = `[token]\nkey_path = "k"\nissuer = "a"\n[token.store]\n${path ? 'path = "./data/auth.db"' : `url = "${url}"`}\nprefix = "${prefix}"`
    const home = folder({ "config.toml": toml, k: secret })
    const start = openSessions(live).pipe(
      withEnv({ TOKEN_AUTH_CONFIG: home.path("config.toml"), TOKEN_STORE_TIMEOUT: "20s" }),
      logs.provide
    )
    const [kept, ended] = yield* Effect.scoped(
      Effect.gen(function* () {
        const s = yield* start
        const both = [yield* s.start(someone()), yield* s.start(someone())]
        return yield* Effect.as(s.end(both[1].sessionId), both)
      })
    )
    const s = yield* start
    expect([yield* s.access(ended), yield* s.tryRefresh(kept)]).toEqual(["TokenRevoked", "ok"])
    yield* s.endByRefreshToken(kept.refreshToken)
    expect([yield* s.access(kept), existsSync(home.path("data/auth.db"))]).toEqual(["TokenRevoked", path !== undefined])
    expect(logs.matching(/^[^D]/)).toEqual([expect.stringMatching(/^INFO .*made the tables/)])
  })
)

const [inFile, redisInFile] = ['[token.store]\npath = "a.db"\n', '[redis]\nurl = "redis://127.0.0.1:1"\n']
const [pgUrl, redisUrl] = ["postgres://127.0.0.1:1/a", "redis://127.0.0.1:1"]

it.live.each([
  ["", {}, undefined],
  ["", { TOKEN_STORE: "the app's own" }, undefined],
  [inFile, {}, "File"],
  [inFile, { REDIS_PASSWORD: "of the app's cache" }, "File"],
  [inFile, { TOKEN_STORE_URL: pgUrl }, "Postgres"],
  [inFile, { TOKEN_STORE_URL: pgUrl, TOKEN_STORE_PATH: "", REDIS_URL: "" }, "Postgres"],
  [inFile, { REDIS_URL: redisUrl, TOKEN_STORE_URL: "" }, "Redis", /REDIS_URL replaces \[token.store\]/],
  [redisInFile, { TOKEN_STORE_PATH: "a.db" }, "File", /TOKEN_STORE_PATH replaces \[redis\]/],
  [redisInFile, { TOKEN_STORE_TIMEOUT: "1s" }, "Redis"],
  ["", { TOKEN_STORE_URI: pgUrl }, undefined, /nearest is TOKEN_STORE_URL/]
])("the file and the variables choose one store: %j", ([toml, variables, expected, warning]) =>
  Effect.gen(function* () {
    const logs = captureLogs()
    if (variables.TOKEN_STORE_URI)
      yield* Effect.acquireRelease(
        Effect.sync(() => Object.assign(process.env, variables)),
        () => Effect.sync(() => delete process.env.TOKEN_STORE_URI)
      )
    const found = yield* ambientStoreSettings.pipe(withSettings(toml, {}, variables), logs.provide)
    expect([found?.settings.database?._tag ?? found?._tag, logs.lines]).toEqual([
      expected,
      warning ? [expect.stringMatching(warning)] : []
    ])
  })
)

const url = (text) => `[token.store]\nurl = "${text}"`

it.live.each([
  [inFile + redisInFile, {}, /\[token.store\].* together with \[redis\]/],
  ["", { TOKEN_STORE_URL: pgUrl, REDIS_URL: redisUrl }, /TOKEN_STORE_URL can't be used together with REDIS_URL/],
  [inFile, { REDIS_URL: "" }, /REDIS_URL is empty/],
  [redisInFile, { TOKEN_STORE_URL: "" }, /TOKEN_STORE_URL is empty/],
  ["[token.store]", {}, /needs path.* or url/],
  ['[token]\nstore = "a.db"', {}, /must be a table/],
  ["", { TOKEN_STORE_PREFIX: "a_" }, /needs path/],
  [`${inFile}url = "${pgUrl}"`, {}, /keep one/],
  [`${inFile}timout = 1`, {}, /nearest is "timeout"/],
  [`${inFile}prefix = "token:"`, {}, /small letters/],
  ['[token.store]\npath = ":memory:"', {}, /must name a file/],
  ['[token.store]\npath = "postgres://a:planted@b/c"', {}, /goes in url/],
  [url("sqlite://a.db"), {}, /as path/],
  [url("redis://:planted@a"), {}, /\[redis\] url/],
  [url("mysql://a:planted@b/c"), {}, /must be a URL such as postgres:/],
  [url("postgres://a:planted#1@b/c"), {}, /percent-encoded/],
  [url("postgres://a:12/planted@b/c"), {}, /percent-encoded/],
  [url("postgres://a:planted%zz@b/c"), {}, /percent-encoded/],
  [url("postgres://a:planted@b,c/d"), {}, /several hosts/],
  [url(`${pgUrl}?schema=auth`), {}, /search_path/],
  [url(`${pgUrl}?sslmode=no-verify`), {}, /verification can't be switched off/],
  [url(`${pgUrl}?sslmode=verify-ca`), {}, /needs sslrootcert/],
  [url(`${pgUrl}?sslrootcert=./ca.pem`), {}, /sslrootcert names .*does not exist/]
])("a mistake stops start-up, and quotes no secret: %j", ([toml, variables, message]) =>
  Effect.gen(function* () {
    const error = yield* withSettings(toml, {}, variables)(startupError(RevocationLive))
    expect(error).toMatchObject({ _tag: "AuthConfigError", message: expect.stringMatching(message) })
    expect(JSON.stringify(error)).not.toContain("planted")
  })
)

it.live.each([
  [
    () => TokenAuth.layer({ key: secret, store: { path: "a.db" } }).pipe(Layer.provide(RevocationMemory)),
    /give it to RevocationSql/
  ],
  [() => sessionLayers(RevocationMemory, { store: { path: "a.db" } }), /store must be a SessionStore.*SessionStoreSql/],
  [
    () => sessionLayers(RevocationMemory, { store: makeMemorySessionStore, redis: { url: redisUrl } }),
    /together with the option redis/
  ]
])("an option in the wrong place stops start-up: %j", ([layer, message]) =>
  Effect.map(startupError(layer()), (error) => expect(error.message).toMatch(message))
)

it.live.skipIf(!postgres)("start-up warns of sessions and revocations in two databases of Postgres", () =>
  Effect.gen(function* () {
    const [{ options, query }, logs] = [newTables(), captureLogs()]
    yield* query("CREATE DATABASE ~other")
    const store = SessionStoreSql({ ...options, url: options.url.replace(/postgres$/, `${options.prefix}other`) })
    yield* logs.provide(Layer.build(sessionLayers(RevocationSql(options), { store, service: "a" })))
    expect(logs.matching(/^WARN/)).toEqual([
      expect.stringMatching(/kept in Postgres "\w+other", and revocations in Postgres "postgres"/)
    ])
  })
)

const ownRevocation = Layer.succeed(Revocation, makeRevocation({ check: () => Effect.void }))
const ownSessions = Effect.map(makeMemorySessionStore, (store) => ({ ...store }))

it.live.each([
  ["memory", "memory"],
  ["memory", "test"],
  ["file", "file"],
  ["own", "own"],
  ["own", "file"],
  ["memory", "file", /sessions are kept in this process, and revocations in .*file.*goes on working/],
  ["memory", "own", /sessions are kept in this process, and revocations in a store of the app's own/],
  ["file", "memory", /revocations in this process.*work again/],
  ["own", "memory", /revocations in this process/],
  ["file", "another file", /half done/]
])("start-up warns when sessions and revocations are kept apart: %j", ([sessions, revocations, warning]) =>
  Effect.gen(function* () {
    const [{ options }, logs] = [newFile(), captureLogs()]
    const store = { file: SessionStoreSql(options), own: ownSessions }[sessions]
    const others = { memory: RevocationMemory, test: RevocationTest, own: ownRevocation, file: RevocationSql(options) }
    yield* logs.provide(
      Layer.build(sessionLayers(others[revocations] ?? RevocationSql(newFile().options), { store, service: "a" }))
    )
    expect(logs.matching(/^WARN/)).toEqual(warning ? [expect.stringMatching(warning)] : [])
  })
)
