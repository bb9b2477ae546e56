import { authMiddleware, RevocationMemory } from "effect-token-auth"
import { Sessions, sessionRoutes } from "effect-token-auth/sessions"
import { expect } from "vitest"
import { Context, Effect } from "../effect/core.js"
import { FetchHttpClient, HttpServerResponse, routes } from "../effect/http.js"
import { serve } from "../support/http.js"
import { it } from "../support/it.js"
import { moduleOf } from "../support/recipes.js"
import { me } from "../support/sessionApp.js"
import { at, minute, sessionLayers } from "../support/sessions.js"

it.live("a page's server that follows the manual acts as its visitor, and leaves the refresh token unused", () =>
  Effect.gen(function* () {
    const { asVisitor } = yield* moduleOf("docs/browsers.md", "Rendering on a server")
    const api = yield* serve(
      routes({ "* /me": me }).pipe(authMiddleware, sessionRoutes()),
      sessionLayers(RevocationMemory, { grace: 0 }, { cookie: "__Secure-token" })
    )
    const asking = Effect.flatMap(asVisitor, (client) => client.post(`${api.url}/me`))
    const page = yield* serve(
      Effect.map(asking, ({ status }) => HttpServerResponse.text(String(status))),
      FetchHttpClient.layer
    )
    const sessions = Context.get(api.context, Sessions)
    const render = ({ accessToken, refreshToken }) =>
      Effect.map(
        page.send("GET /", { cookie: `__Secure-token=${accessToken}; __Secure-token-refresh=${refreshToken}` }),
        ({ body }) => body
      )

    const expired = yield* at(Date.now() - 20 * minute)(sessions.start({ sub: "user:1" }))
    expect([yield* render(expired), (yield* page.send("GET /")).body]).toEqual(["401", "401"])
    expect(yield* render(yield* sessions.refresh(expired.refreshToken))).toBe("200")
  })
)
