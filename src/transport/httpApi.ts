import * as HttpApp from "@effect/platform/HttpApp"
import { HttpServerRequest } from "@effect/platform/HttpServerRequest"
import * as HttpServerResponse from "@effect/platform/HttpServerResponse"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { TokenAuth } from "../auth/TokenAuth.js"
import { parseObject } from "../core/json.js"
import { isRequestErrorTag, refusalHeaders, statusOf } from "../model/errors.js"
import { Authentication } from "./Authentication.js"
import { admitOnce } from "./http.js"
import { httpCall } from "./httpCall.js"

/** `HttpApi` encodes an error from its schema, which has no place for headers. The app's own errors are left alone. */
const withRefusalHeaders = (
  response: HttpServerResponse.HttpServerResponse,
  realm: string | undefined
): HttpServerResponse.HttpServerResponse => {
  const { status, body } = response
  const tag = status > 400 && body._tag === "Uint8Array" ? parseObject(body.body)?._tag : undefined
  return isRequestErrorTag(tag) && statusOf(tag) === status
    ? HttpServerResponse.setHeaders(response, refusalHeaders(tag, realm))
    : response
}

export const AuthenticationLive: Layer.Layer<Authentication, never, TokenAuth> = Layer.effect(
  Authentication,
  Effect.map(TokenAuth, (auth) => ({
    // The platform's own reading of the header is not used: it drops seven characters without checking the scheme.
    bearer: () =>
      Effect.gen(function* () {
        const call = httpCall(yield* HttpServerRequest, yield* Effect.context<never>())
        yield* HttpApp.appendPreResponseHandler((_, response) => withRefusalHeaders(response, auth.realm))
        return yield* admitOnce(auth, call)
      })
  }))
)
