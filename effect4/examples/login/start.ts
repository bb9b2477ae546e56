import { type ChildProcess, execFileSync, fork } from "node:child_process"
import { once } from "node:events"
import { existsSync } from "node:fs"
import { fileURLToPath } from "node:url"
import { build } from "esbuild"

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url))

const { LOGIN_PORT = "4000", API_PORT = "4001" } = process.env
const [loginUrl, apiUrl] = [`http://127.0.0.1:${LOGIN_PORT}`, `http://127.0.0.1:${API_PORT}`]

// In an app of your own: npx effect-token-auth keygen --algorithm ES256
if (!existsSync(here("login/keys/jwt.key"))) {
  const keygen = [here("../../src/cli/main.ts"), "keygen", "--algorithm", "ES256"]
  execFileSync(process.execPath, [...process.execArgv, ...keygen], { cwd: here("login"), stdio: "pipe" })
}

await build({
  entryPoints: [here("page/main.ts")],
  outdir: here("page/dist"),
  bundle: true,
  format: "esm",
  define: { API_URL: JSON.stringify(apiUrl) },
  tsconfig: here("../../tsconfig.json")
})

const services: Array<ChildProcess> = []

const stop = (): void => {
  for (const service of services) service.kill()
}

/** Runs a service in the folder of its `config.toml`. Variables win over that file, and so carry the chosen ports. */
const run = async (folder: string, variables: Readonly<Record<string, string>>): Promise<void> => {
  const service = fork("main.ts", {
    cwd: here(folder),
    env: { ...process.env, TOKEN_ISSUER: loginUrl, ...variables },
    execArgv: [...process.execArgv, "--disable-warning=ExperimentalWarning"] // about node:sqlite
  })
  services.push(service)
  service.on("exit", () => {
    if (!service.killed) process.exitCode = 1
    stop()
  })
  await once(service, "message")
}

process.on("SIGINT", stop).on("SIGTERM", stop)

// The API fetches the public key as it starts, so it comes second.
await run("login", { PORT: LOGIN_PORT })
await run("api", { PORT: API_PORT, TOKEN_ALLOWED_ORIGINS: loginUrl })

console.log(`Open ${loginUrl} and log in as ada, with ada-password.`)
