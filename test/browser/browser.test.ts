import { HttpMiddleware, HttpRouter, HttpServerResponse } from "@effect/platform"
import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { authMiddleware } from "effect-token-auth"
import { onTestFinished } from "vitest"
import { nodeServer, serve } from "../support/http.js"
import { startScript } from "../support/process.js"
import { authLayer, hs256, jwt } from "../support/tokens.js"
import { chromiumProfiles } from "./chromium.js"

const newProfile = chromiumProfiles()

const open = async (url) => (await newProfile())(url)

it("Swagger UI shows an endpoint's rules, and its Authorize button turns a 401 into a 200", async () => {
  const example = startScript("examples/http-api/main.ts")
  onTestFinished(example.stop)
  const [, url] = await example.waitFor(/Open (\S+)\/docs/)
  const login = {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: '{"username":"member","password":"member-password"}'
  }
  const { access_token } = await (await fetch(`${url}/login`, login)).json()
  const page = await open(`${url}/docs`)
  const expand = (operation) => page.locator(`.opblock[id$="${operation}"] .opblock-summary-control`).click()
  const execute = async () =>
    (
      await Promise.all([
        page.waitForResponse(`${url}/projects`),
        page.getByRole("button", { name: "Execute" }).click()
      ])
    )[0]

  await expand("remove")
  expect(await page.locator(".opblock-description").innerText()).toMatch(
    /Requires the role admin\.\s+Requires the permission projects:read\./
  )
  await expand("remove")

  await expand("list")
  await page.getByRole("button", { name: "Try it out" }).click()
  expect((await execute()).status()).toBe(401)

  await page.locator("button.authorize").click()
  await page.locator(".modal-ux input").fill(access_token)
  await page.locator(".modal-ux button.authorize").click()
  await page.locator(".modal-ux button.btn-done").click()
  const response = await execute()
  expect([response.status(), await response.json()]).toEqual([200, []])
})

it.scopedLive("a page on another origin can read a 401, and its cookie-borne POST is refused", () =>
  Effect.gen(function* () {
    // Another port is another origin on the same site, so the browser does send the cookie.
    const other = yield* nodeServer((_, response) =>
      response.setHeader("content-type", "text/html").end("<p>Another origin")
    )
    let transfers = 0
    const app = HttpRouter.empty.pipe(
      HttpRouter.get(
        "/login",
        HttpServerResponse.unsafeSetCookie(HttpServerResponse.html("<p>In"), "session", jwt(), {
          httpOnly: true,
          sameSite: "lax"
        })
      ),
      HttpRouter.post(
        "/transfer",
        Effect.flatMap(
          Effect.sync(() => ++transfers),
          HttpServerResponse.json
        )
      ),
      authMiddleware,
      HttpMiddleware.cors({ allowedOrigins: [other.url], credentials: true })
    )
    const { url } = yield* serve(app, authLayer({ ...hs256, cookie: "session", excludePaths: ["/login"] }))

    yield* Effect.promise(async () => {
      const page = await open(other.url)
      const post = (headers = {}) =>
        page.evaluate(
          async ([target, headers]) => {
            const response = await fetch(target, { method: "POST", credentials: "include", headers })
            return [response.status, await response.json()]
          },
          [`${url}/transfer`, headers]
        )
      expect(await post()).toMatchObject([401, { _tag: "TokenMissing" }])
      expect(await post({ authorization: `Bearer ${jwt({ exp: 1 })}` })).toMatchObject([401, { _tag: "TokenExpired" }])

      await page.goto(`${url}/login`)
      expect(await post()).toEqual([200, 1])
      await page.goto(other.url)
      expect(await post()).toMatchObject([403, { _tag: "AccessDenied" }])
      expect(transfers).toBe(1)
    })
  })
)
