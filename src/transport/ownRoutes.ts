// Routes of ours that are public, or check credentials of their own. A middleware runs before its router, so it may let a request pass
// only if that router is the one with the route: on any other, the path may lead to a handler of the app's.

import type * as Context from "effect/Context"
import type * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { TokenAuthService } from "../auth/TokenAuthService.js"
import { type HttpEffect, routersIn, serverIn } from "../compat/request.js"
import { isRequestFor } from "../http/publicPaths.js"
import type { Call } from "../model/Call.js"
import { keepIn } from "../support/keepIn.js"

export interface OwnRoute {
  /** `GET` covers `HEAD`. */
  readonly method: "GET" | "POST"
  readonly path: string
  readonly handler: HttpEffect<never, never>
  /** Whose middleware lets it pass. With none, any does that is known to stand before its router or server. */
  readonly auth: TokenAuthService | undefined
  readonly router: object
  /** Unknown for a web handler, and where the server is built after its routes. */
  readonly server: object | undefined
}

const ownRoutes: Array<OwnRoute> = []

export const addOwnRoute = (route: OwnRoute): Effect.Effect<void, never, Scope.Scope> => keepIn(ownRoutes, route)

/** Whether a request is for this route. */
export const isFor = (route: Pick<OwnRoute, "method" | "path">, method: string, target: string): boolean =>
  route.method === (method === "HEAD" ? "GET" : method) && isRequestFor(route.path, target)

/**
 * `"ahead"` if the router behind the middleware has this route. The handler itself if it may have, as when the router has
 * been made into a plain app: then no other handler can run.
 */
export const ownRouteFor = (
  auth: TokenAuthService,
  { method, target }: Call,
  context: Context.Context<never>,
  builtOn: object | undefined
): "ahead" | OwnRoute["handler"] | undefined => {
  if (ownRoutes.length === 0 || target === undefined) return undefined
  const matching = ownRoutes.filter((route) => (route.auth ?? auth) === auth && isFor(route, method, target))
  if (matching.length === 0) return undefined
  const [routers, server] = [builtOn === undefined ? routersIn(context) : [builtOn], serverIn(context)]
  const ahead = matching.find((route) => routers.includes(route.router) && (route.server ?? server) === server)
  // A router may give a `HEAD` to a catch-all of the app's.
  if (ahead !== undefined) return method === "HEAD" ? ahead.handler : "ahead"
  return matching.find(
    (route) =>
      routers.includes(route.router) ||
      (route.server === undefined ? routers.length === 0 && route.auth === auth : route.server === server)
  )?.handler
}
