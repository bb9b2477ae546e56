// The platform takes an endpoint's middleware from the definition that its handlers were built on, and OpenAPI from the
// one that is served. It never compares them, has no hook, and a route does not show its middleware. But it reads a
// middleware's `optional` once for each route that it wraps, and a group's `errorSchema` to serve the group. So we count
// the first, and at the second expect no fewer than the definition has on the routes that exist.

import { Router } from "@effect/platform/HttpApiBuilder"
import type { HttpApiGroup } from "@effect/platform/HttpApiGroup"
import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import * as Option from "effect/Option"
import { getOrUndefined } from "../compat/runtime.js"
import { isGuardKey, unenforced } from "../model/AccessRule.js"
import { onRead } from "../util/onRead.js"
import { Authentication } from "./Authentication.js"

interface Middleware {
  readonly key: string
  readonly optional: boolean
}

interface Endpoint {
  readonly name: string
  readonly method: string
  readonly path: string
  readonly guards: ReadonlyArray<Middleware>
}

/** What has been seen on one router. */
interface Tally {
  /** By the middleware's key. */
  readonly wrapped: Map<string, number>
  /** By method and path. */
  readonly declared: Map<string, Endpoint>
}

const tallies = new WeakMap<object, Tally>()

/** Only while something is being built on a router. */
const withTally = (use: (tally: Tally, router: Router["Type"]) => void): void => {
  const fiber = Option.getOrUndefined(Fiber.getCurrentFiber())
  const router = fiber && getOrUndefined(fiber.currentContext, Router)
  if (router === undefined) return
  const tally = tallies.get(router) ?? { wrapped: new Map(), declared: new Map() }
  tallies.set(router, tally)
  use(tally, router)
}

const countRoutesOf = (guard: Middleware): void =>
  onRead(guard, "optional", () => withTally(({ wrapped }) => wrapped.set(guard.key, (wrapped.get(guard.key) ?? 0) + 1)))

// At once, since handlers that need no `AuthorizationLive` may be built before it is called.
countRoutesOf(Authentication)

const routeOf = ({ method, path }: Pick<Endpoint, "method" | "path">): string => `${method} ${path}`

const compare = ({ wrapped, declared }: Tally, routes: ReadonlyArray<Pick<Endpoint, "method" | "path">>): void => {
  const existing = new Set(routes.map(routeOf))
  const undeclared = routes.filter((route) => !declared.has(routeOf(route)))
  // A prefix that only the served definition has leaves the handlers on the paths without it.
  const isServed = (endpoint: Endpoint): boolean =>
    existing.has(routeOf(endpoint)) ||
    undeclared.some(({ method, path }) => method === endpoint.method && endpoint.path.endsWith(path))
  const guarded = new Map<string, ReadonlyArray<string>>()
  for (const { name, guards } of [...declared.values()].filter(isServed))
    for (const { key } of guards) guarded.set(key, [...(guarded.get(key) ?? []), name])
  for (const [key, names] of guarded)
    if ((wrapped.get(key) ?? 0) < names.length) throw unenforced(key, names.join(", "))
}

/** Stops start-up if this group is ever served by handlers that lack one of its checks. */
export const checkHandlers = (group: HttpApiGroup.AnyWithProps): void => {
  const endpoints = Object.values(group.endpoints).map(
    ({ name, method, path, middlewares }): Endpoint => ({
      name: `${group.identifier}.${name}`,
      method,
      path,
      guards: [...new Set([...group.middlewares, ...middlewares])].filter(({ key }) => isGuardKey(key))
    })
  )
  for (const guard of endpoints.flatMap(({ guards }) => guards)) countRoutesOf(guard)
  onRead(group, "errorSchema", () =>
    withTally((tally, router) => {
      for (const endpoint of endpoints) tally.declared.set(routeOf(endpoint), endpoint)
      compare(tally, [...Effect.runSync(router.router).routes])
    })
  )
}
