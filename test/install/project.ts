// A user's project in an empty folder, made as the manual says.
import { mkdtempSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { expect, inject, onTestFinished } from "vitest"
import { blocksIn, effect4Files, readmeFiles } from "../support/manual.js"
import { start } from "../support/process.js"
import { recentNode, retrying } from "../support/runtimes.js"

// As in a user's own shell, without what `npm run` and Vitest set.
const usersShell = Object.fromEntries(
  Object.keys(process.env)
    .filter((name) => /^(npm_(?!config_(registry|cache|userconfig))|VITEST|NODE_ENV|INIT_CWD)/.test(name))
    .map((name) => [name, undefined])
)

export const sh = async (cwd, line, env) => {
  const { status, stdout, stderr } = await start("sh", ["-ec", line], {
    cwd,
    env: { ...usersShell, NO_COLOR: "1", ...env }
  }).ended
  if (status !== 0) throw new Error(`${line}\n${stdout}${stderr}`)
  return stdout.trim()
}

/** An installer's command, which outlasts a broken connection to the registry. */
export const patient = (installer) => `node '${retrying}' ${installer}`

export const newFolder = () => mkdtempSync(join(inject("work"), "project-"))

const commandsIn = (page) => blocksIn(page, "sh").map(({ code }) => code)

const guides = {
  3: () => ({
    name: "effect-token-auth",
    commands: commandsIn("README.md"),
    files: readmeFiles(),
    node: process.execPath
  }),
  4: () => ({
    name: "effect4-token-auth",
    commands: commandsIn("docs/effect4.md"),
    files: effect4Files(),
    node: recentNode()
  })
}

/** Follows a major's page, then compiles its program. `installer` takes the place of `npm install`. */
export const newProject = async (major, { source = inject("tarballs")[major], installer = "npm install" } = {}) => {
  const { name, commands, files, node } = guides[major]()
  const cwd = newFolder()
  const run = (line, env) =>
    sh(cwd, line.replaceAll("npm install", patient(installer)), {
      PATH: `${dirname(node)}:${process.env.PATH}`,
      ...env
    })
  const command = (words) => commands.find((code) => code.includes(words))

  const [{ code: moreTests }] = blocksIn("docs/testing.md", "ts").filter(({ isTwin }) => isTwin === (major === 4))
  writeFileSync(join(cwd, "more.test.ts"), moreTests)
  await run(command("keygen").replace(`install ${name}`, `install ${source}`))
  for (const [file, text] of Object.entries(files)) writeFileSync(join(cwd, file), text)
  await run(
    "npm install -D typescript@5 @types/node@22 && npx tsc --strict --skipLibCheck --module nodenext --target es2022 --outDir out main.ts"
  )
  return {
    cwd,
    name,
    node,
    run,
    test: () =>
      run(`${command("vitest")}npx tsc --strict --skipLibCheck --module nodenext --target es2022 --noEmit *.test.ts`)
  }
}

/** Starts a build of the manual's program, and gives a function that asks it. */
export const serving = async ([program, ...args], options) => {
  const server = start(program, args, { ...options, env: { ...options.env, PORT: "0" } })
  onTestFinished(server.stop)
  const [, port] = await server.waitFor(/Listening on http:\S+:(\d+)/)
  return async (line, token) => {
    const [method, path] = line.split(" ")
    const response = await fetch(`http://127.0.0.1:${port}${path}`, {
      method,
      headers: token && { authorization: `Bearer ${token}` }
    })
    return [response.status, await response.json().catch(() => undefined)]
  }
}

/** 401, 200, a logout, and `TokenRevoked`. */
export const logsOut = async (ask, token, elsewhere = ask) => {
  expect(await ask("GET /me")).toMatchObject([401, { _tag: "TokenMissing" }])
  for (const one of [ask, elsewhere])
    expect(await one("GET /me", token)).toEqual([200, { sub: "user:1", admin: false }])
  expect(await ask("POST /logout", token)).toEqual([204, undefined])
  expect(await elsewhere("GET /me", token)).toMatchObject([401, { _tag: "TokenRevoked" }])
}

/** The manual's program and the command line, both on the given runtime. */
export const mainJob = async ({ cwd, name, node }, runtime = [node], env = {}) => {
  const cli = async (...args) => {
    const line = [...runtime.slice(1), `node_modules/${name}/dist/cli/main.js`, ...args]
    const { status, stdout, stderr } = await start(runtime[0], line, { cwd, env }).ended
    expect(status, stderr).toBe(0)
    return stdout.trim()
  }
  const token = await cli("issue", "--sub", "user:1", ...(env.TOKEN_FORMAT ? ["--key", "keys/jwt.key"] : []))
  expect(await cli("inspect", token)).toMatch(/^Accepted/)
  await logsOut(await serving([...runtime, "out/main.js"], { cwd, env }), token)
}
