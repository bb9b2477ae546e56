import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import { appendPreResponseHandler } from "effect/http/HttpEffect"
import * as HttpRouter from "effect/http/HttpRouter"
import { HttpServer } from "effect/http/HttpServer"
import { HttpServerRequest } from "effect/http/HttpServerRequest"
import type { HttpServerResponse } from "effect/http/HttpServerResponse"
import type * as Layer from "effect/Layer"

/** Adds a cookie, beside any of the same name for another domain. */
export { setCookieUnsafe as addCookie } from "effect/http/HttpServerResponse"
export { HttpServerRequest }

export type HttpEffect<E, R> = Effect.Effect<HttpServerResponse, E, R | HttpServerRequest>

/**
 * The path and query before any prefix was cut, or `undefined` when the router may read another path.
 * `originalUrl` will not do: on Node it is built from the `Host` header, and `Host: x/health?` would make it `/health`.
 */
export const targetOf = ({ source }: HttpServerRequest, _context: Context.Context<never>): string | undefined => {
  if (source instanceof Request) return source.url.replace(/^[a-z]+:\/\/[^/]*/, "")
  // In absolute form, the platform routes by what a URL parser makes of the target.
  return "url" in source && typeof source.url === "string" && source.url.startsWith("/") ? source.url : undefined
}

/** This router keeps the leading slash when it cuts a prefix, so it reads the path that was judged. */
export const keepingPath = <A, E, R>(
  app: Effect.Effect<A, E, R>,
  _request: HttpServerRequest
): Effect.Effect<A, E, R> => app

/** What the platform keeps for one request. It exports no way to add to these names. */
const RequestState = Context.Service<{ redactedHeaderNames: ReadonlyArray<string | RegExp> }>(
  "effect/http/HttpEffect/CurrentRequestState"
)

/** Keeps a header out of this request's span, for a server that was not built on `redactingHeaders`. */
export const redactHeader = (name: string, context: Context.Context<never>): void => {
  const state = Context.getOrUndefined(context, RequestState)
  if (state !== undefined) state.redactedHeaderNames = [...state.redactedHeaderNames, name]
}

export const beforeResponse = (
  change: (response: HttpServerResponse) => HttpServerResponse
): Effect.Effect<void, never, HttpServerRequest> =>
  appendPreResponseHandler((_, response) => Effect.succeed(change(response)))

/** The platform runs the pre-response handlers for an early response too. */
export const respondEarly = (
  _request: HttpServerRequest,
  response: HttpServerResponse
): Effect.Effect<HttpServerResponse> => Effect.succeed(response)

/** Ends a request whose client has gone. */
export const clientAbort: Effect.Effect<never> = Effect.interrupt

/** A layer whose services make the router wrap each route that is added over them. */
export const aroundRoutes = (wrap: <E>(route: HttpEffect<E, never>) => HttpEffect<E, never>): Layer.Layer<never> =>
  HttpRouter.middleware((route) => wrap(route)).layer

/** The routers that these services are built on, or that serve this request. */
export const routersIn = (context: Context.Context<never>): ReadonlyArray<object> =>
  [Context.getOrUndefined(context, HttpRouter.HttpRouter)].filter((router) => router !== undefined)

export const serverIn = (context: Context.Context<never>): object | undefined =>
  Context.getOrUndefined(context, HttpServer)
