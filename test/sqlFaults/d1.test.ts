import { createRequire } from "node:module"
import { makeRevocation, TokenRevoked } from "effect-token-auth"
import { buildSync } from "esbuild"
import { afterAll, beforeAll, expect } from "vitest"
import { millisOf } from "../../src/compat/runtime.js"
import { Effect } from "../effect/core.js"
import { d1Version } from "../effect/sql.js"
import { it } from "../support/it.js"
import { root } from "../support/process.js"
import { property } from "../support/properties.js"
import { fromNpm } from "../support/runtimes.js"
import { agreesWithModel, histories } from "../support/sessionModel.js"
import { someClaims } from "../support/tokens.js"
import { eventually, outcome } from "../support/world.js"

let miniflare

beforeAll(async () => {
  // Inside the package, so that the driver finds this major's Effect.
  const home = `${root}node_modules/.cache/`
  const { outputFiles } = buildSync({
    entryPoints: [`${root}test/sqlFaults/d1Worker.ts`],
    tsconfig: `${root}tsconfig.json`,
    nodePaths: [`${fromNpm(`${home}d1`, "@effect/sql-d1", d1Version)}/../..`],
    ...{ bundle: true, format: "esm", platform: "node", conditions: ["workerd"], write: false, logLevel: "error" }
  })
  const { Miniflare } = createRequire(import.meta.url)(fromNpm(`${home}miniflare`, "miniflare", "4.20260721.0"))
  miniflare = new Miniflare({
    modules: [{ type: "ESModule", path: "worker.js", contents: outputFiles[0].text }],
    compatibilityDate: "2025-10-01",
    compatibilityFlags: ["nodejs_compat"],
    d1Databases: ["DB"],
    host: "127.0.0.1",
    // Or else it would ask Cloudflare for sample data.
    cf: false
  })
  await Effect.runPromise(call("idsOf", "first"))
}, 300_000)

afterAll(() => miniflare?.dispose())

const call = (...values) =>
  Effect.gen(function* () {
    const response = yield* Effect.promise(async () =>
      fetch(await miniflare.ready, { method: "POST", body: JSON.stringify(values) })
    )
    const text = yield* Effect.promise(() => response.text())
    expect(response.status, text).toBe(200)
    const { value, error } = JSON.parse(text, (_, one) => one ?? undefined)
    return error === undefined
      ? value
      : yield* Effect.fail(error._tag === "TokenRevoked" ? new TokenRevoked({}) : new Error(error.message))
  })

const inWorker = (...names) => Object.fromEntries(names.map((name) => [name, (...values) => call(name, ...values)]))

const sessions = {
  ...inWorker("swap", "idsOf", "add", "remove"),
  read: (ids) => Effect.map(call("read", ids), Array.from)
}

const revocation = makeRevocation({
  ...inWorker("putToken", "putSubject", "putOnce"),
  check: ({ tokenId, sub, iat }) => call("check", tokenId, sub, iat && millisOf(iat))
})

it.live.each(["revocationContract", "sessionContract"])("in workerd, D1 keeps the %s", (name) => call(name))

it.live("simultaneous requests never wait for one another's I/O", () =>
  Effect.gen(function* () {
    const all = Array.from({ length: 40 }, () => someClaims())
    yield* Effect.forEach(all.slice(20), (claims) => revocation.revoke(claims), { concurrency: "unbounded" })
    const found = yield* Effect.forEach(all, (claims) => outcome(revocation.check(claims)), {
      concurrency: "unbounded"
    })
    expect(found).toEqual(all.map((_, index) => (index < 20 ? "ok" : "TokenRevoked")))
  })
)

it.live("with no timer to do it, writes sweep the expired rows", () =>
  Effect.gen(function* () {
    const database = yield* Effect.promise(() => miniflare.getD1Database("DB"))
    yield* call("putOnce", "brief", "1", 1)
    const isGone = Effect.promise(
      async () => (await database.prepare("SELECT 1 FROM token_auth_once WHERE id = 'brief'").first()) === null
    )
    yield* eventually(Effect.andThen(revocation.revoke(someClaims()), isGone))
  })
)

it.live("a call that fails gives 503, and the next request works", () =>
  Effect.gen(function* () {
    const [database, claims] = [yield* Effect.promise(() => miniflare.getD1Database("DB")), someClaims()]
    const rename = (from, to) => Effect.promise(() => database.exec(`ALTER TABLE ${from} RENAME TO ${to}`))
    yield* rename("token_auth_revoked_tokens", "aside")
    const failures = yield* Effect.forEach([revocation.check(claims), revocation.revoke(claims)], Effect.flip)
    yield* rename("aside", "token_auth_revoked_tokens")
    expect(failures.map(({ message }) => message)).toEqual(Array(2).fill(expect.stringMatching(/store did not/)))
    expect(yield* outcome(revocation.check(claims))).toBe("ok")
  })
)

property("sessions agree with the model, each call being a request of its own", histories, 3, (history) =>
  agreesWithModel(sessions, revocation, history)
)
