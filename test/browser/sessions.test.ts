import { authMiddleware, RevocationMemory } from "effect-token-auth"
import { sessionRoutes } from "effect-token-auth/sessions"
import { build } from "esbuild"
import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { HttpMiddleware, HttpServerResponse, routes } from "../effect/http.js"
import { nodeServer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { root } from "../support/process.js"
import { until } from "../support/redis.js"
import { logIn, me } from "../support/sessionApp.js"
import { sessionLayers } from "../support/sessions.js"
import { metricCount } from "../support/world.js"
import { chromiumProfiles } from "./chromium.js"

const newProfile = chromiumProfiles()

const pageScript = `
  import { FetchHttpClient, HttpClient } from "@effect/platform"
  import { Effect } from "effect"
  import { withSession } from "./src/client.ts"
  const session = withSession({ refreshUrl: "/auth/refresh", onEnd: () => { document.title = "logged out" } })
  const client = session(Effect.runSync(Effect.provide(HttpClient.HttpClient, FetchHttpClient.layer)))
  window.ask = (method, path) => Effect.runPromise(Effect.map(client[method](path), ({ status }) => status))`

it.live("two tabs on cookies stay logged in, another origin can do nothing, and one logout ends both", () =>
  Effect.gen(function* () {
    const { outputFiles } = yield* Effect.promise(() =>
      build({ stdin: { contents: pageScript, resolveDir: root }, bundle: true, write: false, platform: "browser" })
    )
    // Another port is another origin on the same site, so the browser does send the cookies.
    const other = yield* nodeServer((_, response) =>
      response.setHeader("content-type", "text/html").end("<p>Another origin")
    )
    const app = routes({
      "GET /": HttpServerResponse.html('<script src="/page.js"></script>'),
      "GET /page.js": HttpServerResponse.text(outputFiles[0].text, { contentType: "text/javascript" }),
      "POST /login": logIn,
      "GET /me": me
    }).pipe(authMiddleware, sessionRoutes(), HttpMiddleware.cors({ allowedOrigins: [other.url], credentials: true }))
    const token = { cookie: "__Host-token", excludePaths: ["/", "/page.js", "/login"] }
    const { url } = yield* serve(app, sessionLayers(RevocationMemory, { accessLifetime: "3 seconds" }, token))

    yield* Effect.promise(async () => {
      const open = await newProfile()
      const tabs = [await open(url), await open(url)]
      const ask = (tab, ...request) => tab.evaluate((request) => window.ask(...request), request)
      const statuses = async () => new Set(await Promise.all([...tabs, ...tabs].map((tab) => ask(tab, "get", "/me"))))
      const rotations = () => metricCount("token_auth_session_refreshes_total", { result: "rotated" })

      expect(await ask(tabs[0], "post", "/login")).toBe(200)
      expect(await tabs[1].evaluate(() => document.cookie)).toBe("")
      const before = rotations()
      await until(async () => {
        expect(await statuses()).toEqual(new Set([200]))
        return rotations() >= before + 4
      })

      const foreign = await open(other.url)
      for (const path of ["refresh", "logout"]) {
        const post = (target) => fetch(target, { method: "POST", credentials: "include" }).then(({ status }) => status)
        expect(await foreign.evaluate(post, `${url}/auth/${path}`)).toBe(403)
      }
      expect(await statuses()).toEqual(new Set([200]))

      expect(await ask(tabs[1], "post", "/auth/logout")).toBe(204)
      expect([await statuses(), await tabs[0].title()]).toEqual([new Set([401]), "logged out"])
    })
  })
)
