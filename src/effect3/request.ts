import * as HttpRouter from "@effect/platform/HttpRouter"
import type { HttpServerRequest } from "@effect/platform/HttpServerRequest"
import * as Context from "effect/Context"
import * as Option from "effect/Option"
import type { Call } from "../model/Call.js"

// A mount cuts its prefix off `url`, so `/admin?users` goes on as `?users`. The router never looks at a path's first
// character, and takes that for `/users`, while a rule or a policy would be judging `/admin`.

/** The same request, which keeps a leading slash however many mounts cut it. */
export const withRootedUrl = (request: HttpServerRequest): HttpServerRequest => {
  const copy = request.modify({ url: request.url.startsWith("?") ? `/${request.url}` : request.url })
  const modify = copy.modify.bind(copy)
  return Object.assign(copy, { modify: (changes: Parameters<typeof modify>[0]) => withRootedUrl(modify(changes)) })
}

/** Whether a router that ran before us has read a part of the query as the path. */
const routedByQuery = ({ url }: HttpServerRequest, query: string, context: Context.Context<never>): boolean =>
  !url.endsWith(query) ||
  (url === query &&
    Option.exists(Context.getOption(context, HttpRouter.RouteContext), ({ route }) => Option.isNone(route.prefix)))

const targetOf = (request: HttpServerRequest, context: Context.Context<never>): string | undefined => {
  const { originalUrl, source } = request
  // A web request's URL is always absolute. On Node that form is the client's own doing, and stays doubtful.
  const isWeb = !originalUrl.startsWith("/") && source instanceof Request
  const target = isWeb ? originalUrl.replace(/^[a-z]+:\/\/[^/]*/, "") : originalUrl
  const query = target.indexOf("?")
  return query !== -1 && routedByQuery(request, target.slice(query), context) ? undefined : target
}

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
