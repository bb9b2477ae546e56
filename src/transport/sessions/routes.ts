import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type * as Scope from "effect/Scope"
import { TokenAuth } from "../../auth/TokenAuth.js"
import { type HttpEffect, HttpServerRequest, respondEarly, serverIn, targetOf } from "../../compat/request.js"
import { contextWith, getUnsafe, illegalArgument } from "../../compat/runtime.js"
import { isRequestFor } from "../../http/publicPaths.js"
import { takeSessionClaimsInPlace } from "../../sessions/declaredClaims.js"
import { SessionClaims } from "../../sessions/SessionClaims.js"
import { Sessions } from "../../sessions/Sessions.js"
import { layerPerInput } from "../../support/layerPerInput.js"
import { addOwnRoute } from "../ownRoutes.js"
import { logoutHandler, refreshHandler, type SessionHandler } from "./handlers.js"

type Path = `/${string}`

export interface SessionRoutesOptions {
  /** The whole path before `/refresh` and `/logout`, whatever the app is mounted under. Default `/auth`. */
  readonly prefix?: Path | undefined
}

const routesUnder = ({ prefix = "/auth" }: SessionRoutesOptions): ReadonlyArray<readonly [Path, SessionHandler]> => {
  // A parameter or a wildcard would make the router serve other paths than those that are opened.
  if (!/^(\/[\w~-][\w.~-]*)*\/?$/.test(prefix) || !prefix.startsWith("/"))
    throw illegalArgument('The prefix of sessionRoutes must be a plain path, such as "/api/auth"')
  const folder: Path = prefix.endsWith("/") ? prefix : `${prefix}/`
  return [
    [`${folder}refresh`, refreshHandler],
    [`${folder}logout`, logoutHandler]
  ]
}

/** Answers the two routes itself, and leaves every other request to the app. */
export const sessionMiddleware = (options: SessionRoutesOptions = {}) => {
  const routes = routesUnder(options)
  return <E, R>(app: HttpEffect<E, R>): HttpEffect<E, R | Sessions | TokenAuth> =>
    contextWith((context: Context.Context<HttpServerRequest>): HttpEffect<E, R | Sessions | TokenAuth> => {
      const request = getUnsafe(context, HttpServerRequest)
      const target = request.method === "POST" ? targetOf(request, context) : undefined
      const handler = target === undefined ? undefined : routes.find(([path]) => isRequestFor(path, target))?.[1]
      return handler === undefined ? app : Effect.flatMap(handler, (response) => respondEarly(request, response))
    })
}

/** Gives a router the two routes with their services, and opens their paths in any middleware around that router. */
export const sessionRoutesLayer = <Router extends object, R>(
  options: SessionRoutesOptions,
  routerInPlace: Effect.Effect<Router, never, R>,
  addPost: (router: Router, path: Path, handler: HttpEffect<never, never>) => Effect.Effect<void>
): Layer.Layer<never, never, Exclude<R, Scope.Scope> | Sessions | TokenAuth> =>
  layerPerInput({
    inputs: Effect.all([routerInPlace, Sessions, TokenAuth]),
    inEachPlace: () => Effect.flatMap(Sessions, takeSessionClaimsInPlace),
    make: Effect.gen(function* () {
      const [router, auth, context] = [
        yield* routerInPlace,
        yield* TokenAuth,
        yield* Effect.context<Sessions | TokenAuth>()
      ]
      // A `Sessions` that wraps ours is passed `SessionClaims` only among the call's services.
      const services = Context.pick(
        Sessions,
        TokenAuth,
        SessionClaims
      )(context as Context.Context<Sessions | TokenAuth | SessionClaims>)
      for (const [path, bare] of routesUnder(options)) {
        const handler = Effect.provide(bare, services)
        yield* addPost(router, path, handler)
        yield* addOwnRoute({ auth, method: "POST", path, handler, router, server: serverIn(context) })
      }
      return Context.empty()
    })
  })
