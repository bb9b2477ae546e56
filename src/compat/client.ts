// What the session client needs of the HTTP client and of streams. Nothing here needs Node.

import { ResponseError } from "@effect/platform/HttpClientError"
import type { HttpClientResponse } from "@effect/platform/HttpClientResponse"

export { layer as fetchClient, RequestInit } from "@effect/platform/FetchHttpClient"
export { type Headers, set as setHeader } from "@effect/platform/Headers"
export { HttpClient, mapRequest, transform } from "@effect/platform/HttpClient"
export {
  bearerToken,
  bodyUrlParams,
  type HttpClientRequest,
  post,
  setHeaders
} from "@effect/platform/HttpClientRequest"
export { fromWeb } from "@effect/platform/HttpClientResponse"
export { catchAll as catchStream } from "effect/Stream"
export type { HttpClientResponse }

/** The response that `filterStatusOk` or the like has made into an error. */
export const responseIn = (error: unknown): HttpClientResponse | undefined =>
  error instanceof ResponseError ? error.response : undefined
