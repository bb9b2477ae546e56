import { execFileSync, spawn } from "node:child_process"
import { once } from "node:events"
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { Agent, request } from "node:http"
import { createRequire } from "node:module"
import { text } from "node:stream/consumers"
import { fileURLToPath, pathToFileURL } from "node:url"
import { buildSync } from "esbuild"

export const root = fileURLToPath(new URL("../../", import.meta.url))

const tsx = pathToFileURL(createRequire(import.meta.url).resolve("tsx")).href

/** A running program, whose output can be waited for. */
export const start = (command, args, { input, ...options } = {}) => {
  const child = spawn(command, args, { ...options, env: { ...process.env, ...options.env } })
  const kill = () => child.kill("SIGKILL")
  process.once("exit", kill)
  child.once("close", () => process.off("exit", kill))
  const program = { child, stdout: "", stderr: "" }
  for (const name of ["stdout", "stderr"]) {
    child[name].on("data", (chunk) => {
      program[name] += chunk
    })
  }
  child.stdin.on("error", () => {}).end(input)
  const ended = once(child, "close").then(([status]) => ({ status, stdout: program.stdout, stderr: program.stderr }))
  return Object.assign(program, {
    ended,
    waitFor: async (pattern) => {
      while (!pattern.test(program.stdout)) {
        const end = await Promise.race([ended, once(child.stdout, "data").then(() => undefined)])
        if (end !== undefined && !pattern.test(program.stdout))
          throw new Error(`It ended first:\n${end.stdout}${end.stderr}`)
      }
      return pattern.exec(program.stdout)
    },
    stop: () => {
      kill()
      return ended
    }
  })
}

const bundles = new Map()

export const bundling = {
  bundle: true,
  platform: "node",
  format: "esm",
  external: ["ioredis", "libsodium-wrappers-sumo", "@cedar-policy/*", "@grpc/*", "msgpackr", "undici", "ws"]
}

const bundle = (file) =>
  buildSync({ ...bundling, entryPoints: [`${root}${file}`], tsconfig: `${root}tsconfig.json`, write: false })
    .outputFiles[0].contents

const startBundled = (file, args, node, { execPath, ...options }) => {
  if (!bundles.has(file)) bundles.set(file, bundle(file))
  // Inside the package, so that what is left out of the bundle resolves.
  mkdirSync(`${root}node_modules/.cache`, { recursive: true })
  const folder = mkdtempSync(`${root}node_modules/.cache/script-`)
  writeFileSync(`${folder}/main.mjs`, bundles.get(file))
  const program = start(execPath, [...node, `${folder}/main.mjs`, ...args], options)
  program.child.once("close", () => rmSync(folder, { recursive: true, force: true }))
  return program
}

/**
 * Runs one of the project's TypeScript files in a process of its own. One in test/ is bundled first, since a bundle
 * starts several times faster. An example goes through tsx, as it does for a user.
 */
export const startScript = (file, args = [], { node = [], execPath = process.execPath, ...options } = {}) =>
  file.startsWith("test/")
    ? startBundled(file, args, node, { execPath, ...options })
    : start(execPath, [...node, "--import", tsx, `${root}${file}`, ...args], {
        ...options,
        env: { TSX_TSCONFIG_PATH: `${root}tsconfig.json`, ...options.env }
      })

export const openssl = (cwd, command) => execFileSync("openssl", command.split(" "), { cwd, stdio: "pipe" })

/** Starts `instance.ts` with these variables. */
export const startInstance = async (env, execPath) => {
  const program = startScript("test/support/instance.ts", [], { node: ["--expose-gc"], env, execPath })
  const [, url] = await program.waitFor(/Listening on (\S+)\n/)
  // `fetch` would cost more than the instance spends on its answer. Idle connections close well before the server's 5 s.
  const agent = new Agent({ keepAlive: true, timeout: 2000 })
  const ask = async (path, token, method = "GET") => {
    const headers = token ? { authorization: `Bearer ${token}` } : {}
    const response = await new Promise((resolve, reject) =>
      request(url + path, { agent, method, headers }, resolve)
        .on("error", reject)
        .end()
    )
    return { status: response.statusCode, body: await text(response) }
  }
  return Object.assign(program, {
    url,
    ask,
    status: async (...args) => (await ask(...args)).status,
    memory: async () => JSON.parse((await ask("/ready")).body)
  })
}
