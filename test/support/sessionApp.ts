import { CurrentClaims } from "effect-token-auth"
import { Sessions, sessionResponse } from "effect-token-auth/sessions"
import { Effect } from "../effect/core.js"
import { HttpServerRequest, HttpServerResponse } from "../effect/http.js"

/** Logs in whoever the header `x-sub` names. */
export const logIn = Effect.gen(function* () {
  const { headers } = yield* HttpServerRequest.HttpServerRequest
  const tokens = yield* (yield* Sessions).start({ sub: headers["x-sub"] ?? "user:1" }, { label: headers["x-label"] })
  return yield* sessionResponse(tokens, { cookies: headers["x-native"] === undefined })
})

export const me = Effect.flatMap(CurrentClaims, ({ sub }) => HttpServerResponse.json({ sub }))
