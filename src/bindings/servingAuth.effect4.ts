import * as Effect from "effect/Effect"
import * as HttpRouter from "effect/http/HttpRouter"
import * as Option from "effect/Option"
import type * as Scope from "effect/Scope"
import type { TokenAuth } from "../auth/TokenAuth.js"
import { type Gate, makeGate } from "../transport/Gate.js"
import { addMetadataRoute } from "../transport/metadata.js"
import type { MiddlewareKind } from "../transport/rivals.js"

/** The gate of a middleware's layer. The router that is being built, if there is one, gets its metadata route. */
export const servingAuth = (transport: MiddlewareKind): Effect.Effect<Gate, never, TokenAuth | Scope.Scope> =>
  Effect.gen(function* () {
    const [gate, router] = [
      yield* makeGate(transport),
      Option.getOrUndefined(yield* Effect.serviceOption(HttpRouter.HttpRouter))
    ]
    if (router !== undefined)
      yield* addMetadataRoute(gate.auth, router, (path, response) => router.add("GET", path, response))
    return { ...gate, router }
  })
