import type * as Context from "effect/Context"
import { type HttpServerRequest, targetOf } from "../compat/request.js"
import type { Call } from "../model/Call.js"

/** `request.remoteAddress` would do, but `HttpMiddleware.xForwardedHeaders` overwrites it with what the client says. */
const socketAddress = ({ source }: HttpServerRequest): string | undefined =>
  (source as { readonly socket?: { readonly remoteAddress?: string } }).socket?.remoteAddress

export const httpCall = (request: HttpServerRequest, context: Context.Context<never>): Call => ({
  transport: "http",
  method: request.method,
  target: targetOf(request, context),
  headers: request.headers,
  remoteAddress: () => socketAddress(request),
  source: request.source
})
