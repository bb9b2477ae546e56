import { execFileSync, spawnSync } from "node:child_process"
import { describe, expect, inject, it, onTestFinished } from "vitest"
import { startScript } from "../support/process.js"
import { startRedis } from "../support/redis.js"
import { recentNode } from "../support/runtimes.js"
import { grant, post } from "../support/sessions.js"

const example = (file, options) => {
  const program = startScript(`examples/${file}`, [], options)
  onTestFinished(program.stop)
  return program
}

const output = async (...args) => {
  const { status, stdout, stderr } = await example(...args).ended
  expect([status, stderr]).toEqual([0, ""])
  return stdout.replace(/^.*effect-token-auth: refused .*\n/gm, "")
}

it("the demo walks from no token to a revoked one, and exits", async () => {
  expect(await output("api/demo.ts")).toMatch(
    /401 .*TokenMissing.*login +200.*me +200.*users +403.*refresh +200.*logout +204.*401 .*TokenRevoked.*refresh +400/s
  )
})

describe.skipIf(!inject("hasRedis"))("with REDIS_URL", () => {
  it("the demo's logout lands in Redis", async () => {
    const redis = await startRedis()
    onTestFinished(redis.stop)
    await output("api/demo.ts", { env: { REDIS_URL: redis.url, REDIS_TIMEOUT: "20s" } })
    expect(await redis.cli("GET", await redis.cli("KEYS", "token:revoked:*.1"))).toBe("logout")
  })
})

it.skipIf(spawnSync("curl", ["--version"]).status !== 0)("the curl lines that the API prints work", async () => {
  const [, lines] = await example("api/main.ts").waitFor(/Try:\n\n(.*)\n\n/s)
  const answers = execFileSync("sh", ["-c", lines], {
    encoding: "utf8",
    stdio: "pipe",
    env: { ...process.env, no_proxy: "*" }
  })
  expect(answers.match(/(?<=HTTP\/1\.1 )\d+/g)).toEqual(["401", "200", "403", "204", "401"])
})

it("where Node has node:sqlite, the API keeps its logins and logouts across a restart", async () => {
  const serve = async () => {
    const program = example("api/main.ts", { execPath: recentNode(), env: { TOKEN_STORE_TIMEOUT: "20s" } })
    return { ...program, url: (await program.waitFor(/Listening on (\S+)\. /))[1] }
  }
  const first = await serve()
  const logIn = async () =>
    (
      await fetch(`${first.url}/login`, { method: "POST", body: '{"username":"member","password":"member-password"}' })
    ).json()
  const [kept, ended] = [await logIn(), await logIn()]
  await post(`${first.url}/auth/logout`, { refresh_token: ended.refresh_token })
  await first.stop()

  const { url } = await serve()
  expect((await post(`${url}/auth/refresh`, grant(kept.refresh_token))).status).toBe(200)
  expect((await fetch(`${url}/me`, { headers: { authorization: `Bearer ${ended.access_token}` } })).status).toBe(401)
})

it("the HttpApi example keeps tenants apart, enforces its rules, and logs why", async () => {
  const program = example("http-api/main.ts")
  const [, url] = await program.waitFor(/Open (\S+)\/docs/)
  const ask = async ({ access_token }, route, body) => {
    const [method, path] = route.split(" ")
    const headers = { authorization: `Bearer ${access_token}`, "content-type": "application/json" }
    const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) })
    return response.status === 200 ? response.json() : response.status
  }
  const logIn = (username, password = `${username}-password`) => ask({}, "POST /login", { username, password })
  const [member, admin, guest] = await Promise.all(["member", "admin", "guest"].map((name) => logIn(name)))

  expect([await logIn("admin", "guess"), await ask({}, "GET /projects")]).toEqual([401, 401])
  expect([await ask(member, "POST /projects", {}), await ask(admin, "POST /projects", { name: "a" })]).toEqual([
    403, 204
  ])
  expect([await ask(member, "GET /projects"), await ask(guest, "GET /projects")]).toEqual([[{ name: "a" }], []])
  expect([await ask(guest, "DELETE /projects/a"), await ask(admin, "DELETE /projects/a")]).toEqual([403, 204])
  const next = await ask({}, "POST /auth/refresh", { grant_type: "refresh_token", refresh_token: guest.refresh_token })
  expect(await ask(next, "GET /me")).toEqual({ sub: "user:3", tenant: "south" })
  await program.waitFor(/refused "POST \/projects": AccessDenied: it lacks the permission "projects:write"/)
})

it("the gRPC example logs out", async () => {
  expect(await output("grpc/main.ts")).toMatch(
    /Me: UNAUTHENTICATED.*\nMe: \{"sub":"user:1"\}\nLogOut: \{\}\nMe: UNAUTHENTICATED .*revoked/
  )
})

it("the Cedar example tells an owner from a reader and an admin", async () => {
  expect(await output("cedar/main.ts")).toContain(
    "owner: GET 200, PUT 200, DELETE 403\nreader: GET 200, PUT 403, DELETE 403\nadmin: GET 200, PUT 403, DELETE 200"
  )
})
