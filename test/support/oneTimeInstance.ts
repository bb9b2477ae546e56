// One instance of a service with one-time tokens, set up by its environment.

import { RevocationLive } from "effect-token-auth"
import { OneTimeTokens, OneTimeTokensLive } from "effect-token-auth/one-time"
import { Effect, Layer } from "../effect/core.js"
import { HttpServerRequest, HttpServerResponse, routes } from "../effect/http.js"
import { runInstance } from "./http.js"

const answering = (use) =>
  Effect.gen(function* () {
    const { headers } = yield* HttpServerRequest.HttpServerRequest
    return yield* HttpServerResponse.json(yield* use(yield* OneTimeTokens, headers["x-token"]))
  })

runInstance(
  routes({
    "POST /issue": answering(({ issue }) => issue("reset", { sub: "user:once", expiresIn: "5 minutes" })),
    "POST /consume": answering(({ consume }, token) => consume("reset", token))
  }),
  Layer.provide(OneTimeTokensLive, RevocationLive)
)
