import * as HttpApp from "@effect/platform/HttpApp"
import * as HttpServerResponse from "@effect/platform/HttpServerResponse"
import * as Effect from "effect/Effect"
import { parseObject } from "../core/json.js"
import { isRequestErrorTag, refusalHeaders, statusOf } from "../model/errors.js"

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

/**
 * Gives one of our errors its headers when this request is answered with it: an error knows no realm, and `HttpApi`
 * encodes it with no headers at all. The app's own errors are left alone.
 */
export const addRefusalHeaders = (realm: string | undefined): Effect.Effect<void> =>
  HttpApp.appendPreResponseHandler((_, response) => Effect.succeed(withRefusalHeaders(response, realm)))
