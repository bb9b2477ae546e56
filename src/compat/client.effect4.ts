// What the session client needs of the HTTP client and of streams. Nothing here needs Node.

import { isHttpClientError } from "effect/http/HttpClientError"
import type { HttpClientResponse } from "effect/http/HttpClientResponse"

export { layer as fetchClient, RequestInit } from "effect/http/FetchHttpClient"
export { type Headers, set as setHeader } from "effect/http/Headers"
export { HttpClient, mapRequest, transform } from "effect/http/HttpClient"
export {
  bearerToken,
  bodyUrlParams,
  type HttpClientRequest,
  post,
  setHeaders
} from "effect/http/HttpClientRequest"
export { fromWeb } from "effect/http/HttpClientResponse"
export { catch as catchStream } from "effect/Stream"
export type { HttpClientResponse }

/** The response that `filterStatusOk` or the like has made into an error. */
export const responseIn = (error: unknown): HttpClientResponse | undefined =>
  isHttpClientError(error) ? error.response : undefined
