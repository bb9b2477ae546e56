// Routes of ours that check credentials of their own. A middleware runs before its router, so it may let a request pass
// only if that router is the one with the route: on any other, the path may lead to a handler of the app's.

import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import type { TokenAuthService } from "../auth/TokenAuthService.js"
import { type HttpEffect, routersIn, serverIn } from "../compat/request.js"
import { isRequestFor } from "../http/publicPaths.js"
import type { Call } from "../model/Call.js"

export interface OwnRoute {
  /** For `POST`. */
  readonly path: string
  readonly handler: HttpEffect<never, never>
  readonly router: object
  /** Unknown for a web handler, and where the server is built after its routes. */
  readonly server: object | undefined
}

const ownRoutes = new WeakMap<TokenAuthService, Set<OwnRoute>>()

export const addOwnRoute = (auth: TokenAuthService, route: OwnRoute): Effect.Effect<void, never, Scope.Scope> =>
  Effect.acquireRelease(
    Effect.sync(() => void ownRoutes.set(auth, (ownRoutes.get(auth) ?? new Set()).add(route))),
    () => Effect.sync(() => ownRoutes.get(auth)?.delete(route))
  )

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
  const all = method === "POST" ? ownRoutes.get(auth) : undefined
  if (all === undefined || target === undefined) return undefined
  const [routers, server] = [builtOn === undefined ? routersIn(context) : [builtOn], serverIn(context)]
  const matching = [...all].filter(({ path }) => isRequestFor(path, target))
  if (matching.some((route) => routers.includes(route.router) && (route.server ?? server) === server)) return "ahead"
  return matching.find(
    (route) =>
      routers.includes(route.router) || (route.server === undefined ? routers.length === 0 : route.server === server)
  )?.handler
}
