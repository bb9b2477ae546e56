import { RevocationSql, SessionStoreSql } from "effect-token-auth/sql"
import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { commandLine } from "../support/cli.js"
import { it } from "../support/it.js"
import { freePort } from "../support/redis.js"
import { openSessions, sessionLayers, someone } from "../support/sessions.js"
import { databases } from "../support/sql.js"
import { secret } from "../support/tokens.js"
import { folder, quietly } from "../support/world.js"

const cli = commandLine()

const projectWith = (store) => {
  const lines = Object.entries(store).map(([key, value]) => `${key} = "${value}"`)
  const home = folder({ k: secret, "config.toml": ['[token]\nkey_path = "k"\n[token.store]', ...lines].join("\n") })
  return (line, env) => Effect.promise(() => cli(home.path(), line.split(" "), { env }))
}

it.live.each(databases)("revoke, inspect, sessions and check reach a running service: %j", ([, open]) =>
  Effect.gen(function* () {
    const [{ options }, user] = [open(), someone()]
    const s = yield* quietly(openSessions(sessionLayers(RevocationSql(options), { store: SessionStoreSql(options) })))
    const [first, second] = [yield* s.start(user), yield* s.start(user)]
    const run = projectWith({ ...options, timeout: "20s" })
    const [revoked, ended, checked] = yield* Effect.forEach(
      [`revoke ${first.accessToken}`, `sessions --sub ${user.sub} --end ${second.sessionId}`, "check"],
      (line) => run(line),
      { concurrency: 3 }
    )
    expect([revoked.status, ended.status, revoked.stderr + ended.stderr]).toEqual([0, 0, ""])
    expect(checked).toMatchObject({ status: 0, stdout: expect.stringMatching(/ok +store +Reads and writes/) })
    expect([yield* s.access(first), yield* s.access(second), yield* s.ids(user.sub)]).toEqual([
      "TokenRevoked",
      "TokenRevoked",
      [first.sessionId]
    ])
    expect(yield* run(`inspect ${first.accessToken}`)).toMatchObject({
      status: 1,
      stdout: expect.stringMatching(/revoked/)
    })
  })
)

it.live.each(["revoke --sub user:1", "check"])("%s names the store, and warns if it had to make it", (line) =>
  Effect.map(projectWith({ path: "./auth.db" })(line), ({ status, stdout, stderr }) => {
    expect([status, stdout]).toEqual([0, expect.stringMatching(/, in the file \S+auth\.db/)])
    expect(stdout + stderr).toMatch(/there was no store in the file/)
  })
)

it.live("with Postgres down a command exits with 4, whatever on_error says", () =>
  Effect.gen(function* () {
    const run = projectWith({
      url: `postgres://a:planted@127.0.0.1:${yield* Effect.promise(freePort)}/a`,
      on_error: "allow"
    })
    const token = (yield* run("issue --sub a")).stdout.trim()
    const results = yield* Effect.forEach([`inspect ${token}`, "check"], (line) => run(line), { concurrency: 2 })
    expect(results.map(({ status }) => status)).toEqual([4, 4])
    expect(results[1].stdout).toMatch(/failed +store .*connection is refused/)
    expect(JSON.stringify(results)).not.toContain("planted")
  })
)
