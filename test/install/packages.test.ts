import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { buildSync } from "esbuild"
import { beforeAll, describe, expect, it, onTestFinished } from "vitest"
import { textOf } from "../support/manual.js"
import { startPostgres } from "../support/postgres.js"
import { startRedis } from "../support/redis.js"
import { runtimeFromNpm } from "../support/runtimes.js"
import { startTsserver } from "../support/tsserver.js"
import { logsOut, mainJob, newFolder, newProject, serving } from "./project.js"
import { checkInWorkerd } from "./workerd.js"

const projects = {}

const [, banner] = /--banner:js='(.*)'/.exec(textOf("docs/deploying.md"))

beforeAll(async () => {
  ;[projects[3], projects[4]] = await Promise.all([newProject(3), newProject(4)])
  for (const { run } of Object.values(projects)) await run("npx effect-token-auth keygen --algorithm RS256")
})

const keyOf = ({ cwd }) => readFileSync(join(cwd, "keys/paseto.key"), "utf8")

const redisUrl = async () => {
  const redis = await startRedis()
  onTestFinished(redis.stop)
  return { redis, env: { REDIS_URL: redis.url, REDIS_TIMEOUT: "20s" } }
}

describe.each([3, 4])("for Effect %i, from the tarball", (major) => {
  it.each([
    ...(major === 3 ? [["node@20", [], /^v20\./]] : []),
    ["node@22", [], /^v22\./],
    ["node@24", [], /^v24\./],
    ["bun@1", [], /^1\./],
    ["deno@2", ["run", "-A", "--no-remote", "--node-modules-dir=manual"], /^deno 2\./]
  ])(
    "the main job runs on %s, with PASETO, and with JWT and a file where it has node:sqlite",
    async (release, flags, version) => {
      const [program, quiet] = [runtimeFromNpm(release), { DENO_NO_UPDATE_CHECK: "1", DO_NOT_TRACK: "1" }]
      expect(await projects[major].run(`${program} --version`, quiet)).toMatch(version)
      await mainJob(projects[major], [program, ...flags], quiet)
      await mainJob(projects[major], [program, ...flags], {
        ...quiet,
        TOKEN_FORMAT: "jwt",
        TOKEN_PUBLIC_KEY_PATH: "keys/jwt.pub",
        ...(/^(node@2[2-9]|deno)/.test(release) && { TOKEN_STORE_PATH: `${release}.db`, TOKEN_STORE_TIMEOUT: "20s" })
      })
    }
  )

  it("in workerd, JWT, both PASETO purposes and a key set work", () => checkInWorkerd(projects[major], major))

  it.each([
    ["CommonJS", "main.js", {}],
    [
      "split ESM",
      "main.mjs",
      { format: "esm", splitting: true, banner: { js: banner }, outExtension: { ".js": ".mjs" } }
    ]
  ])("a %s bundle runs with no node_modules, with and without Redis", async (_, file, options) => {
    const [project, cwd] = [projects[major], newFolder()]
    const { warnings } = buildSync({
      entryPoints: [join(project.cwd, "main.ts")],
      bundle: true,
      platform: "node",
      outdir: cwd,
      logLevel: "silent",
      ...options
    })
    expect(warnings).toEqual([])
    const { redis, env } = await redisUrl()
    for (const store of [{}, env]) {
      const ask = await serving([project.node, file], { cwd, env: { TOKEN_KEY: keyOf(project), ...store } })
      await logsOut(ask, await project.run("npx effect-token-auth issue --sub user:1"))
    }
    expect(await redis.cli("DBSIZE")).toBe("1")
  })

  it("the manual's tests pass, and compile", async () => {
    expect(await projects[major].test()).toMatch(/Tests +3 passed/)
  })

  it("go to definition and stack traces land in the TypeScript of that major", async () => {
    const { cwd, name, run } = projects[major]
    const editor = startTsserver(cwd)
    onTestFinished(editor.stop)
    writeFileSync(join(cwd, "tsconfig.json"), '{ "compilerOptions": { "module": "nodenext" }, "files": ["main.ts"] }')
    onTestFinished(() => rmSync(join(cwd, "tsconfig.json")))
    await editor.open("main.ts")
    expect(await editor.definitionOf("main.ts", "TokenAuthLive")).toBe(`node_modules/${name}/src/auth/TokenAuth.ts`)

    const trace = await run(
      `node --enable-source-maps --input-type=module -e 'try { (await import("${name}")).refusalOf() } catch (error) { console.log(error.stack) }'`
    )
    const [, file, line] = /at .*\((.*\.ts):(\d+):/.exec(trace)
    expect(readFileSync(file, "utf8").split("\n")[line - 1]).toContain("statusOf(error._tag)")

    const source = join(cwd, "node_modules", name, "src")
    expect(readdirSync(source, { recursive: true }).filter((one) => one.includes(".effect4"))).toEqual([])
    expect(readFileSync(join(source, "compat/request.ts"), "utf8")).toContain(
      major === 3 ? "@effect/platform" : "effect/http"
    )
  })

  it("no optional peer came along, and asking for one gives its install command", async () => {
    const { cwd, name, run } = projects[major]
    expect(
      ["@grpc/grpc-js", "@cedar-policy/cedar-wasm", "@effect/sql-pg"].filter((peer) =>
        existsSync(join(cwd, "node_modules", peer))
      )
    ).toEqual([])
    await expect(run("CEDAR_POLICIES_PATH=policies PORT=0 node out/main.js")).rejects.toThrow(
      /npm install @cedar-policy\/cedar-wasm/
    )
    writeFileSync(
      join(cwd, "grpc.mjs"),
      `import { Effect } from "effect"; import { TokenAuth } from "${name}"; import { grpcAuthInterceptor } from "${name}/grpc"; await Effect.runPromise(Effect.provideService(grpcAuthInterceptor, TokenAuth, {}))`
    )
    await expect(run("node grpc.mjs")).rejects.toThrow(/npm install @grpc\/grpc-js/)
  })

  it("on Postgres, the install line of the start-up error is all that it takes, for a bundle too", async () => {
    const [project, postgres] = [projects[major], await startPostgres()]
    onTestFinished(postgres.stop)
    const env = { TOKEN_STORE_URL: postgres.url, TOKEN_STORE_TIMEOUT: "20s" }
    const { message } = await project.run("PORT=0 node out/main.js", env).catch((error) => error)
    await project.run(/Run: (npm install @effect\/sql-pg@[\d.]+)/.exec(message)[1])
    await mainJob(project, undefined, env)
    buildSync({
      entryPoints: ["main.ts"],
      absWorkingDir: project.cwd,
      bundle: true,
      platform: "node",
      outfile: "bundle.cjs"
    })
    await logsOut(
      await serving([project.node, "bundle.cjs"], { cwd: project.cwd, env }),
      await project.run("npx effect-token-auth issue --sub user:1")
    )
  })
})

it("a process on each major takes the other's tokens and honours its logouts, on one key and one Redis", async () => {
  const env = { ...(await redisUrl()).env, TOKEN_KEY: keyOf(projects[3]) }
  const [on3, on4] = await Promise.all(
    [3, 4].map((major) => serving([projects[major].node, "out/main.js"], { cwd: projects[major].cwd, env }))
  )
  const issuedBy = (major) => projects[major].run("npx effect-token-auth issue --sub user:1", env)
  await logsOut(on3, await issuedBy(3), on4)
  await logsOut(on4, await issuedBy(4), on3)

  const token = await issuedBy(4)
  await projects[3].run("npx effect-token-auth revoke --sub user:1", env)
  expect(await on4("GET /me", token)).toMatchObject([401, { _tag: "TokenRevoked" }])
})

it("moduleResolution node10 finds the types of every entry", async () => {
  const { cwd, run } = projects[3]
  const { exports } = JSON.parse(readFileSync(join(cwd, "node_modules/effect-token-auth/package.json"), "utf8"))
  const entries = Object.keys(exports).filter((entry) => !entry.endsWith(".json"))
  writeFileSync(
    join(cwd, "old.ts"),
    `${entries.map((entry, index) => `export * as entry${index} from "effect-token-auth${entry.slice(1)}"`).join("\n")}
import type { Claims } from "effect-token-auth"
// @ts-expect-error
export const wrong: Claims["sub"] = 1`
  )
  await run(
    "npx tsc --strict --skipLibCheck --noEmit --module esnext --moduleResolution node10 --target es2022 old.ts main.ts"
  )
})

it("the root entry loads without @effect/rpc and @effect/sql, which npm installs for @effect/platform-node, and without ioredis and libsodium", async () => {
  const { run } = projects[3]
  await run("cd node_modules && rm -r @effect/rpc @effect/sql ioredis libsodium-wrappers-sumo")
  expect(
    await run(`node --input-type=module -e 'console.log(typeof (await import("effect-token-auth")).authMiddleware)'`)
  ).toBe("function")
})
