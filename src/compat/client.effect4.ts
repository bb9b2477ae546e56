// What `withSession` needs of the HTTP client. Nothing here needs Node.

import { isHttpClientError } from "effect/http/HttpClientError"
import type { HttpClientResponse } from "effect/http/HttpClientResponse"

export { type HttpClient, mapRequest, transform } from "effect/http/HttpClient"
export { bearerToken, bodyUrlParams, type HttpClientRequest, post } from "effect/http/HttpClientRequest"
export type { HttpClientResponse }

/** The response that `filterStatusOk` or the like has made into an error. */
export const responseIn = (error: unknown): HttpClientResponse | undefined =>
  isHttpClientError(error) ? error.response : undefined
