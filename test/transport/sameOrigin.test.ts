import { authMiddleware, requireSameOrigin } from "effect-token-auth"
import { expect } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { HttpServerResponse, routes } from "../effect/http.js"
import { serve } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, hs256 } from "../support/tokens.js"
import { captureLogs } from "../support/world.js"

const cases = [
  [{}, 200],
  [{ "sec-fetch-site": "none" }, 200],
  [{ "sec-fetch-site": "same-origin", origin: "https://in-front.example" }, 200],
  [{ host: "login.example", origin: "https://login.example" }, 200],
  [{ "sec-fetch-site": "cross-site", origin: "https://app.example" }, 200],
  [{ "sec-fetch-site": "cross-site" }, 403],
  [{ "sec-fetch-site": "same-site", origin: "https://other.app.example" }, 403],
  [{ origin: "https://other.example" }, 403],
  [{ origin: "null" }, 403]
]

it.live.each([
  ["POST", "token"],
  ["POST", undefined],
  ["GET", "token"]
])("a login takes its own origin, an allowed one, and a program: %j", ([method, cookie]) =>
  Effect.gen(function* () {
    const logs = captureLogs()
    const app = authMiddleware(routes({ "* /login": Effect.as(requireSameOrigin, HttpServerResponse.text("in")) }))
    const options = {
      ...hs256,
      cookie,
      excludePaths: ["/login"],
      allowedOrigins: ["https://app.example"],
      logRefusals: true
    }
    const { send } = yield* serve(app, Layer.provideMerge(authLayer(options), logs.layer))
    const found = yield* Effect.forEach(cases, ([headers]) =>
      Effect.map(send(`${method} /login`, headers), ({ status }) => [headers, status])
    )
    expect(found).toEqual(cases)
    expect(logs.matching(/^INFO.*refused.*requireSameOrigin/)).toHaveLength(4)
  })
)
