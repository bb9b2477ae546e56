import * as Cookies from "@effect/platform/Cookies"
import * as HttpApiBuilder from "@effect/platform/HttpApiBuilder"
import * as HttpApp from "@effect/platform/HttpApp"
import * as HttpLayerRouter from "@effect/platform/HttpLayerRouter"
import * as HttpRouter from "@effect/platform/HttpRouter"
import { HttpServer } from "@effect/platform/HttpServer"
import { clientAbortFiberId } from "@effect/platform/HttpServerError"
import { HttpServerRequest } from "@effect/platform/HttpServerRequest"
import { type HttpServerResponse, updateCookies } from "@effect/platform/HttpServerResponse"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import type * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import { getOrUndefined } from "./runtime.js"

export type { Default as HttpEffect } from "@effect/platform/HttpApp"
export { HttpServerRequest }

// A mount cuts its prefix off `url`, so `/admin?users` goes on as `?users`. The router never looks at a path's first
// character, and takes that for `/users`, while a rule or a policy would be judging `/admin`.

/** The same request, which keeps a leading slash however many mounts cut it. */
const withRootedUrl = (request: HttpServerRequest): HttpServerRequest => {
  const copy = request.modify({ url: request.url.startsWith("?") ? `/${request.url}` : request.url })
  const modify = copy.modify.bind(copy)
  return Object.assign(copy, { modify: (changes: Parameters<typeof modify>[0]) => withRootedUrl(modify(changes)) })
}

/** Whether a router that ran before us has read a part of the query as the path. */
const routedByQuery = ({ url }: HttpServerRequest, query: string, context: Context.Context<never>): boolean =>
  !url.endsWith(query) ||
  (url === query &&
    Option.exists(Context.getOption(context, HttpRouter.RouteContext), ({ route }) => Option.isNone(route.prefix)))

/** Whether the router may read this target otherwise than our rules do. Here only the mounts can cause that. */
const isAmbiguous = (request: HttpServerRequest, target: string, context: Context.Context<never>): boolean => {
  const query = target.indexOf("?")
  return query !== -1 && routedByQuery(request, target.slice(query), context)
}

/** The path and query before any mount cut them, or `undefined` when the router may read another path. */
export const targetOf = (request: HttpServerRequest, context: Context.Context<never>): string | undefined => {
  const { originalUrl, source } = request
  // A web request's URL is always absolute. On Node that form is the client's own doing, and stays doubtful.
  const isWeb = !originalUrl.startsWith("/") && source instanceof Request
  const target = isWeb ? originalUrl.replace(/^[a-z]+:\/\/[^/]*/, "") : originalUrl
  return isAmbiguous(request, target, context) ? undefined : target
}

/** Runs the app so that a router further in reads the path that was judged. */
export const keepingPath = <A, E, R>(
  app: Effect.Effect<A, E, R>,
  request: HttpServerRequest
): Effect.Effect<A, E, R> =>
  request.url.includes("?") ? Effect.provideService(app, HttpServerRequest, withRootedUrl(request)) : app

/** The platform has copied the headers into its span by now, so `redactingHeaders` is all that there is. */
export const redactHeader = (_name: string, _context: Context.Context<never>): void => {}

export const beforeResponse = (change: (response: HttpServerResponse) => HttpServerResponse): Effect.Effect<void> =>
  HttpApp.appendPreResponseHandler((_, response) => Effect.succeed(change(response)))

/**
 * As `HttpServer.serve(middleware)`, an early response skips the pre-response handlers, and CORS sets its headers in
 * one. So they run here, and are then taken away so that they don't run twice.
 */
export const respondEarly = (
  request: HttpServerRequest,
  response: HttpServerResponse
): Effect.Effect<HttpServerResponse> =>
  Effect.flatMap(FiberRef.getAndSet(HttpApp.currentPreResponseHandlers, Option.none()), (handler) =>
    Option.isNone(handler) ? response : Effect.orElse(handler.value(request, response), () => response)
  )

/** Ends a request as the platform does when its client has gone. */
export const clientAbort: Effect.Effect<never> = Effect.interruptWith(clientAbortFiberId)

/** A layer whose services make the router wrap each route that is added over them. */
export const aroundRoutes = (wrap: <E>(route: HttpApp.Default<E>) => HttpApp.Default<E>): Layer.Layer<never> =>
  HttpLayerRouter.middleware((route) => wrap(route)).layer

/** The routers that these services are built on, or that serve this request. */
export const routersIn = (context: Context.Context<never>): ReadonlyArray<object> =>
  [getOrUndefined(context, HttpLayerRouter.HttpRouter), getOrUndefined(context, HttpApiBuilder.Router)].filter(
    (router) => router !== undefined
  )

export const serverIn = (context: Context.Context<never>): object | undefined => getOrUndefined(context, HttpServer)

/** Adds a cookie, beside any of the same name for another domain. The platform keeps one for each key. */
export const addCookie = (
  response: HttpServerResponse,
  name: string,
  value: string,
  options: Cookies.Cookie["options"]
): HttpServerResponse =>
  updateCookies(response, ({ cookies }) =>
    Cookies.fromReadonlyRecord({
      ...cookies,
      [Object.hasOwn(cookies, name) ? `${name} ${options?.domain}` : name]: Cookies.unsafeMakeCookie(
        name,
        value,
        options
      )
    })
  )
