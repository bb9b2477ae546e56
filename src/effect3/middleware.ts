import { HttpServerRequest } from "@effect/platform/HttpServerRequest"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { TokenAuth } from "../auth/TokenAuth.js"
import { admitOnce } from "../transport/http.js"
import { addRefusalHeaders } from "../transport/refusalHeaders.js"
import { Authentication } from "./Authentication.js"
import { httpCall } from "./request.js"

export const AuthenticationLive: Layer.Layer<Authentication, never, TokenAuth> = Layer.effect(
  Authentication,
  Effect.map(TokenAuth, (auth) => ({
    // The platform's own reading of the header is not used: it drops seven characters without checking the scheme.
    bearer: () =>
      Effect.gen(function* () {
        const call = httpCall(yield* HttpServerRequest, yield* Effect.context<never>())
        yield* addRefusalHeaders(auth.realm)
        return yield* admitOnce(auth, call)
      })
  }))
)
