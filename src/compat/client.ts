// What `withSession` needs of the HTTP client. Nothing here needs Node.

import { ResponseError } from "@effect/platform/HttpClientError"
import type { HttpClientResponse } from "@effect/platform/HttpClientResponse"

export { type HttpClient, mapRequest, transform } from "@effect/platform/HttpClient"
export { bearerToken, bodyUrlParams, type HttpClientRequest, post } from "@effect/platform/HttpClientRequest"
export type { HttpClientResponse }

/** The response that `filterStatusOk` or the like has made into an error. */
export const responseIn = (error: unknown): HttpClientResponse | undefined =>
  error instanceof ResponseError ? error.response : undefined
