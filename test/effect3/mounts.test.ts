import * as HttpRouter from "@effect/platform/HttpRouter"
import { authMiddleware } from "effect-token-auth"
import { describe, expect } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { HttpServerRequest, HttpServerResponse } from "../effect/http.js"
import { bearer, serve } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, hs256, jwt } from "../support/tokens.js"
import { captureLogs, folder, quietly } from "../support/world.js"

describe("under a mount", () => {
  const inner = HttpRouter.empty.pipe(
    HttpRouter.get("/", HttpServerResponse.text("front page")),
    HttpRouter.get("/health", HttpServerResponse.text("private")),
    HttpRouter.get("/users", HttpServerResponse.text("private")),
    HttpRouter.mount("/v1", HttpRouter.get(HttpRouter.empty, "/users", HttpServerResponse.text("private")))
  )
  const mounted = (app) => HttpRouter.mountApp(HttpRouter.empty, "/admin", app)

  it.live.each([
    ["outside it", authMiddleware(mounted(inner))],
    ["inside it", mounted(authMiddleware(inner))],
    ["on each route", mounted(HttpRouter.use(inner, authMiddleware))]
  ])("the whole path counts, with the middleware %s", ([, app]) =>
    Effect.gen(function* () {
      const { send } = yield* serve(app, authLayer({ ...hs256, excludePaths: ["/admin"] }))
      expect((yield* send("GET /admin/health")).status).toBe(401)
      expect((yield* send("GET /admin/health?x=1", bearer(jwt()))).body).toBe("private")
      expect((yield* send("GET /admin")).body).toBe("front page")
      for (const path of ["/admin?users", "/admin?v1/users"])
        expect((yield* send(`GET ${path}`)).body).not.toBe("private")
    }).pipe(captureLogs().provide)
  )

  it.live("the router alone takes a query for the path, which is why the above matters", () =>
    Effect.gen(function* () {
      const { send } = yield* serve(mounted(inner), Layer.empty)
      expect((yield* send("GET /admin?users")).body).toBe("private")
    })
  )

  it.live("a prefixed root route keeps its query", () =>
    Effect.gen(function* () {
      const page = Effect.map(HttpServerRequest.ParsedSearchParams, ({ page }) => HttpServerResponse.text(page))
      const router = HttpRouter.empty.pipe(
        HttpRouter.get("/", page),
        HttpRouter.use(authMiddleware),
        HttpRouter.prefixAll("/news")
      )
      const { send } = yield* serve(router, authLayer({ ...hs256, excludePaths: ["/news"] }))
      expect((yield* send("GET /news?page=2")).body).toBe("2")
    })
  )

  it.live("a forbid stops a query that the mount would turn into the path", () =>
    Effect.gen(function* () {
      const policies =
        'permit (principal, action, resource);\nforbid (principal, action == Action::"GET /admin/users", resource);'
      const services = authLayer({ ...hs256, cedar: { policiesPath: folder({ "a.cedar": policies }).path() } })
      for (const app of [authMiddleware(mounted(inner)), mounted(HttpRouter.use(inner, authMiddleware))]) {
        const { send } = yield* serve(app, services)
        expect((yield* send("GET /admin?users", bearer(jwt()))).body).not.toBe("private")
      }
    }).pipe(quietly)
  )
})
