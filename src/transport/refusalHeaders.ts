import type * as Effect from "effect/Effect"
import { parseObject } from "../core/json.js"
import { beforeResponse, type HttpServerRequest } from "../effect/request.js"
import { type HttpServerResponse, setHeaders } from "../effect/schema.js"
import { isRequestErrorTag, refusalHeaders, statusOf } from "../model/errors.js"

const withRefusalHeaders = (response: HttpServerResponse, realm: string | undefined): HttpServerResponse => {
  const { status, body } = response
  const tag = status > 400 && body._tag === "Uint8Array" ? parseObject(body.body)?._tag : undefined
  return isRequestErrorTag(tag) && statusOf(tag) === status
    ? setHeaders(response, refusalHeaders(tag, realm))
    : response
}

/**
 * Gives one of our errors its headers when this request is answered with it: an error knows no realm, and `HttpApi`
 * encodes it with no headers at all. The app's own errors are left alone.
 */
export const addRefusalHeaders = (realm: string | undefined): Effect.Effect<void, never, HttpServerRequest> =>
  beforeResponse((response) => withRefusalHeaders(response, realm))
