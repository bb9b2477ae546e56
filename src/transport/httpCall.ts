import type * as Context from "effect/Context"
import { type HttpServerRequest, targetOf } from "../compat/request.js"
import { hiddenOffer, protocolHeader } from "../http/subprotocol.js"
import type { Call } from "../model/Call.js"

/** `request.remoteAddress` would do, but `HttpMiddleware.xForwardedHeaders` overwrites it with what the client says. */
const socketAddress = ({ source }: HttpServerRequest): string | undefined =>
  (source as { readonly socket?: { readonly remoteAddress?: string } }).socket?.remoteAddress

/** As the client sent them. */
const headersOf = ({ headers, source }: HttpServerRequest): Call["headers"] => {
  const offered = headers.upgrade === undefined ? undefined : hiddenOffer(source as object)
  return offered === undefined ? headers : { ...headers, [protocolHeader]: offered }
}

export const httpCall = (request: HttpServerRequest, context: Context.Context<never>): Call => ({
  transport: "http",
  method: request.method,
  target: targetOf(request, context),
  headers: headersOf(request),
  remoteAddress: () => socketAddress(request),
  source: request.source
})
