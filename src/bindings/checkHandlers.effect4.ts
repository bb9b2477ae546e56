// The platform takes an endpoint's middleware from the definition that its handlers were built on, and OpenAPI from the
// one that is served. It never compares them, and has no hook. But to serve a group it reads the group's `key`, among
// the services that hold the handlers, so that is where they are compared.

import * as Context from "effect/Context"
import * as Fiber from "effect/Fiber"
import type * as HttpApiEndpoint from "effect/http-api/HttpApiEndpoint"
import type * as HttpApiGroup from "effect/http-api/HttpApiGroup"
import { isGuardKey, unenforced } from "../model/AccessRule.js"
import { onRead } from "../util/onRead.js"
import { Authentication } from "./Authentication.js"

interface Handlers {
  readonly handlers?: ReadonlyMap<string, { readonly endpoint: HttpApiEndpoint.Top }>
}

const guardsOf = (endpoint: HttpApiEndpoint.Top | undefined): ReadonlyArray<string> =>
  Array.from(endpoint?.middlewares ?? [], ({ key }) => key).filter(isGuardKey)

/** Stops start-up if this group is ever served by handlers that lack one of its checks. */
export const checkHandlers = (group: HttpApiGroup.Top): void => {
  const handlersKey = Context.Service<Handlers>(group.key)
  onRead(group, "key", () => {
    const context = Fiber.getCurrent()?.context
    for (const [name, { endpoint }] of (context && Context.getOrUndefined(context, handlersKey))?.handlers ?? []) {
      const built = guardsOf(endpoint)
      // Any rule admits the request as `Authentication` does.
      const isBuilt = (key: string): boolean => built.includes(key) || (key === Authentication.key && built.length > 0)
      const missing = guardsOf(group.endpoints[name]).find((key) => !isBuilt(key))
      if (missing !== undefined) throw unenforced(missing, `${group.identifier}.${name}`)
    }
  })
}
