import { execFileSync, spawnSync } from "node:child_process"
import { describe, expect, inject, it, onTestFinished } from "vitest"
import { startScript } from "../support/process.js"
import { startRedis } from "../support/redis.js"

const example = (file, options) => {
  const program = startScript(`examples/${file}`, [], options)
  onTestFinished(program.stop)
  return program
}

const output = async (...args) => {
  const { status, stdout, stderr } = await example(...args).ended
  expect([status, stderr]).toEqual([0, ""])
  return stdout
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

it("the HttpApi example serves Swagger UI, and takes the token that it prints", async () => {
  const [, url, token] = await example("http-api/main.ts").waitFor(/Open (\S+)\/docs.*\n\n(\S+)\n/)
  expect(await (await fetch(`${url}/docs`)).text()).toContain("swagger-ui")
  expect((await fetch(`${url}/me`)).status).toBe(401)
  expect(await (await fetch(`${url}/me`, { headers: { authorization: `Bearer ${token}` } })).json()).toEqual({
    sub: "user:1"
  })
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
