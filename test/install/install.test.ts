import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest"
import { blocksIn, readmeFiles } from "../support/manual.js"
import { root, start } from "../support/process.js"

const work = mkdtempSync(join(tmpdir(), "token-auth-install-"))
afterAll(() => rmSync(work, { recursive: true, force: true }))

// As in a user's own shell, without what `npm run` and Vitest set.
const env = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^(npm_(?!config_(registry|cache|userconfig))|VITEST|NODE_ENV|INIT_CWD)/.test(name))
    .map((name) => [name, undefined])
)

const sh = async (cwd, line) => {
  const { status, stdout, stderr } = await start("sh", ["-ec", line], { cwd, env }).ended
  if (status !== 0) throw new Error(`${line}\n${stdout}${stderr}`)
  return stdout.trim()
}

const newFolder = (name) => {
  mkdirSync(join(work, name))
  return join(work, name)
}

const [, setUp, , testCommand] = blocksIn("README.md", "sh").map(({ code }) => code)

/** Follows the README in an empty folder, then compiles its program. */
const newProject = async (name, source) => {
  const cwd = newFolder(name)
  await sh(cwd, setUp.replace("npm install effect-token-auth", `npm install ${source}`))
  for (const [file, text] of Object.entries(readmeFiles())) writeFileSync(join(cwd, file), text)
  await sh(
    cwd,
    "npm install -D typescript@5 @types/node@20 && npx tsc --strict --skipLibCheck --module nodenext --target es2022 --outDir out main.ts"
  )
  return cwd
}

/** The README's program and the command line, both on the given runtime. */
const mainJob = async (cwd, runtime, variables = {}) => {
  const cli = async (args) => {
    const { status, stdout } = await start(runtime, ["node_modules/.bin/effect-token-auth", ...args], {
      cwd,
      env: variables
    }).ended
    expect(status).toBe(0)
    return stdout.trim()
  }
  const token = await cli(["issue", "--sub", "user:1", ...(variables.TOKEN_FORMAT ? ["--key", "keys/jwt.key"] : [])])
  expect(await cli(["inspect", token])).toMatch(/^Accepted/)

  const server = start(runtime, ["out/main.js"], { cwd, env: { ...variables, PORT: "0" } })
  onTestFinished(server.stop)
  const [, port] = await server.waitFor(/Listening on http:\S+:(\d+)/)
  const headers = { authorization: `Bearer ${token}` }
  const ask = (path, init) => fetch(`http://127.0.0.1:${port}${path}`, init)
  expect((await ask("/me")).status).toBe(401)
  expect(await (await ask("/me", { headers })).json()).toEqual({ sub: "user:1", admin: false })
  expect((await ask("/logout", { headers, method: "POST" })).status).toBe(204)
  expect(await (await ask("/me", { headers })).json()).toMatchObject({ _tag: "TokenRevoked" })
}

describe("from the tarball", () => {
  let cwd
  beforeAll(async () => {
    const tarball = (await sh(root, `npm pack --silent --pack-destination ${work}`)).split("\n").at(-1)
    cwd = await newProject("packed", join(work, tarball))
    await sh(cwd, "npx effect-token-auth keygen --algorithm RS256")
  })

  it.each([
    ["node@20", "node", /^v20\./],
    ["node@22", "node", /^v22\./],
    ["node@24", "node", /^v24\./],
    ["bun@1", "bun", /^1\./]
  ])("the main job runs on %s, with PASETO and with JWT", async (release, name, version) => {
    // `node` and `bun` on npm fetch these packages in an install script, which npm may not run.
    const platform = `${process.platform}-${name === "bun" && process.arch === "arm64" ? "aarch64" : process.arch}`
    const binaries =
      name === "bun" ? `@oven/bun-${platform}` : `node-${platform.replace("darwin-arm64", "bin-darwin-arm64")}`
    const home = newFolder(release)
    await sh(home, `echo {} > package.json && npm install --ignore-scripts ${binaries}@${release.split("@")[1]}`)
    const runtime = join(home, "node_modules", binaries, "bin", name)
    expect(await sh(cwd, `${runtime} --version`)).toMatch(version)
    await mainJob(cwd, runtime)
    await mainJob(cwd, runtime, { TOKEN_FORMAT: "jwt", TOKEN_PUBLIC_KEY_PATH: "keys/jwt.pub" })
  })

  it("the README's test passes", async () => {
    expect(await sh(cwd, `export NO_COLOR=1\n${testCommand}`)).toMatch(/Tests +1 passed/)
  })

  it("no optional peer came along, and asking for one gives its install command", async () => {
    expect(
      ["@grpc/grpc-js", "@cedar-policy/cedar-wasm"].filter((name) => existsSync(join(cwd, "node_modules", name)))
    ).toEqual([])
    await expect(sh(cwd, "CEDAR_POLICIES_PATH=policies PORT=0 node out/main.js")).rejects.toThrow(
      /npm install @cedar-policy\/cedar-wasm/
    )
    writeFileSync(
      join(cwd, "grpc.mjs"),
      'import { Effect } from "effect"; import { TokenAuth } from "effect-token-auth"; import { grpcAuthInterceptor } from "effect-token-auth/grpc"; await Effect.runPromise(Effect.provideService(grpcAuthInterceptor, TokenAuth, {}))'
    )
    await expect(sh(cwd, "node grpc.mjs")).rejects.toThrow(/npm install @grpc\/grpc-js/)
  })

  it("the root entry loads without @effect/rpc, which npm installs for @effect/platform-node, and without ioredis and libsodium", async () => {
    await sh(cwd, "cd node_modules && rm -r @effect/rpc ioredis libsodium-wrappers-sumo")
    expect(
      await sh(
        cwd,
        `node --input-type=module -e 'console.log(typeof (await import("effect-token-auth")).authMiddleware)'`
      )
    ).toBe("function")
  })
})

it("from a git URL, the main job runs", async () => {
  const repository = newFolder("repository")
  for (const file of (await sh(root, "git ls-files --cached --others --exclude-standard")).split("\n")) {
    if (existsSync(root + file)) cpSync(root + file, join(repository, file))
  }
  await sh(
    repository,
    "git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm copy"
  )
  const cwd = await newProject("cloned", `git+file://${repository}`)
  expect(JSON.parse(readFileSync(join(cwd, "node_modules/effect/package.json"), "utf8")).version).toMatch(/^3\./)
  await mainJob(cwd, process.execPath)
})
