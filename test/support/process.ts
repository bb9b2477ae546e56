import { execFileSync, spawn } from "node:child_process"
import { once } from "node:events"
import { createRequire } from "node:module"
import { fileURLToPath, pathToFileURL } from "node:url"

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

/** Runs one of the project's TypeScript files in a process of its own. */
export const startScript = (file, args = [], { node = [], ...options } = {}) =>
  start(process.execPath, [...node, "--import", tsx, `${root}${file}`, ...args], {
    ...options,
    env: { TSX_TSCONFIG_PATH: `${root}tsconfig.json`, ...options.env }
  })

export const openssl = (cwd, command) => execFileSync("openssl", command.split(" "), { cwd, stdio: "pipe" })

/** Starts `instance.ts` with these variables. */
export const startInstance = async (env) => {
  const program = startScript("test/support/instance.ts", [], { node: ["--expose-gc"], env })
  const [, url] = await program.waitFor(/Listening on (\S+)\n/)
  const ask = async (path, token, method = "GET") => {
    const response = await fetch(url + path, { method, headers: token && { authorization: `Bearer ${token}` } })
    return { status: response.status, body: await response.text() }
  }
  return Object.assign(program, {
    url,
    ask,
    status: async (...request) => (await ask(...request)).status,
    memory: async () => JSON.parse((await ask("/ready")).body)
  })
}
