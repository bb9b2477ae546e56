// The manual's whole programs, run with their own settings.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { ClientCredentialsProvider } from "@modelcontextprotocol/sdk/client/auth-extensions.js"
import { Client } from "@modelcontextprotocol/sdk/client/index.js"
import { StreamableHTTPClientTransport } from "@modelcontextprotocol/sdk/client/streamableHttp.js"
import { expect, onTestFinished } from "vitest"
import { Effect } from "../effect/core.js"
import { authorizationServer } from "../support/authorizationServer.js"
import { bearer } from "../support/http.js"
import { it } from "../support/it.js"
import { blocksIn } from "../support/manual.js"
import { root, startScript } from "../support/process.js"
import { freePort } from "../support/redis.js"
import { grant, post } from "../support/sessions.js"
import { pairOf } from "../support/tokens.js"
import { folder } from "../support/world.js"

const blockOf = (page, language) => blocksIn(`docs/${page}.md`, language)[0].code

const run = async (page, settings, port, adapt = (code) => code) => {
  mkdirSync(`${root}.cache`, { recursive: true })
  const place = mkdtempSync(`${root}.cache/path-`)
  onTestFinished(() => rmSync(place, { recursive: true }))
  writeFileSync(`${place}/main.ts`, adapt(blockOf(page, "ts")).replace("{ port:", '{ host: "127.0.0.1", port:'))
  const cwd = folder({ "config.toml": settings, "keys/jwt.key": pairOf("P-256").privatePem }).path()
  const program = startScript(`${place.slice(root.length)}/main.ts`, [], { cwd, env: { PORT: port } })
  onTestFinished(program.stop)
  return (await program.waitFor(/Listening on (\S+)/))[1]
}

it("the login service logs in, refreshes and logs out, and the second service takes its token", async () => {
  const port = await freePort()
  const settingsOf = (page) => blockOf(page, "toml").replace("localhost:3000", `127.0.0.1:${port}`)
  const login = await run("login", settingsOf("login"), port)
  const api = await run("protect-an-api", settingsOf("second-service"), 0)
  const logIn = (password) =>
    fetch(`${login}/login`, { method: "POST", body: JSON.stringify({ username: "ada", password }) })
  expect((await logIn("wrong")).status).toBe(401)
  const { access_token, refresh_token } = await (await logIn("try-me")).json()
  const ask = (url) => fetch(url, { headers: bearer(access_token) })

  expect(await (await ask(`${login}/me`)).json()).toEqual({ sub: "user:1", roles: ["admin"] })
  expect(await (await ask(`${api}/me`)).json()).toEqual({ sub: "user:1", perms: [] })
  const answers = [
    await fetch(`${api}/me`),
    await ask(`${api}/invoices`),
    await post(`${login}/auth/refresh`, grant(refresh_token)),
    await post(`${login}/auth/logout`, { refresh_token }),
    await ask(`${login}/me`)
  ]
  expect(answers.map(({ status }) => status)).toEqual([401, 403, 200, 204, 401])
})

it.live("the official MCP client finds the provider, logs in and calls the tool, which needs its scope", () =>
  Effect.flatMap(authorizationServer("jwt"), (provider) =>
    Effect.promise(async () => {
      const port = await freePort()
      const withOurScope = (text) => text.replace("files:read", "whoami")
      const settings = withOurScope(blockOf("mcp", "toml"))
        .replace("https://auth.example.com", provider.url)
        .replaceAll("https://example.com", `http://127.0.0.1:${port}`)
      const url = new URL("/mcp", await run("mcp", settings, port, withOurScope))
      const client = new Client({ name: "test", version: "1" })
      onTestFinished(() => client.close())
      const authProvider = new ClientCredentialsProvider({
        clientId: "app",
        clientSecret: "app-secret",
        scope: "whoami"
      })
      await client.connect(new StreamableHTTPClientTransport(url, { authProvider }))
      expect((await client.callTool({ name: "whoami", arguments: {} })).structuredContent).toEqual({ sub: "app" })

      const lesser = await Effect.runPromise(provider.tokenFor(url.href))
      const { status, headers } = await fetch(url, { method: "POST", headers: bearer(lesser) })
      expect([status, headers.get("www-authenticate")]).toEqual([403, expect.stringContaining('scope="whoami"')])
    })
  )
)
