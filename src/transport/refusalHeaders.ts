import type * as Effect from "effect/Effect"
import { beforeResponse, type HttpServerRequest } from "../compat/request.js"
import { setHeaders } from "../compat/schema.js"
import type { Challenger } from "../http/challenge.js"
import type { Call } from "../model/Call.js"
import { isRequestErrorTag, type RequestError, refusalHeaders, statusOf } from "../model/errors.js"
import { parseObject } from "../util/json.js"

/**
 * Gives one of our errors its headers when this request is answered with it: an error knows no realm, and `HttpApi`
 * encodes it with no headers at all. The app's own errors are left alone. `recorded` knows more than the body tells.
 */
export const addRefusalHeaders = (
  auth: Challenger,
  call: Call,
  recorded: (() => RequestError | undefined) | undefined
): Effect.Effect<void, never, HttpServerRequest> =>
  beforeResponse((response) => {
    const { status, body } = response
    const _tag = status > 400 && body._tag === "Uint8Array" ? parseObject(body.body)?._tag : undefined
    if (!isRequestErrorTag(_tag) || statusOf(_tag) !== status) return response
    const error = recorded?.()
    return setHeaders(response, refusalHeaders(error?._tag === _tag ? error : { _tag }, auth, call))
  })
