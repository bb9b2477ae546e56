// A middleware's layer can stand where nothing takes it: the endpoints name our other middleware, an RPC server takes its
// own and not its handlers', or a merge has kept a second one. Then a `TokenAuth` from further out would guard the part.
// So each place leaves a mark among its services, and a middleware that meets the mark of such a rival does not serve.

import { randomUUID } from "node:crypto"
import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Scope from "effect/Scope"
import { enclosingBuilds } from "../compat/layers.js"
import { getOrUndefined, illegalArgument, type Key, Service } from "../compat/runtime.js"
import { keepIn } from "../support/keepIn.js"
import { memoBy } from "../util/memoBy.js"

export type MiddlewareKind = "router" | "HttpApi" | "RPC"

/** One place of a middleware's layer. */
export interface Place {
  readonly transport: MiddlewareKind
  readonly auth: object
  readonly mark: Key<never, object>
  /** Those with another `TokenAuth` that are not further out. */
  readonly rivals: Array<Place>
  /** Some endpoint has been built with it. */
  isTaken: boolean
}

const placesIn = memoBy((): Array<Place> => [])

const isIn = (context: Context.Context<never>, { mark }: Place): boolean => getOrUndefined(context, mark) !== undefined

export const enterPlace = (transport: MiddlewareKind, auth: object): Effect.Effect<Place, never, Scope.Scope> =>
  Effect.gen(function* () {
    const mark = Service<never, object>()(`effect-token-auth/Place/${randomUUID()}`)
    const place: Place = { transport, auth, mark, rivals: [], isTaken: false }
    // A router's middleware is kept in no service that another could replace.
    if (transport === "router") return place
    const [builds, context] = [yield* enclosingBuilds, yield* Effect.context<never>()]
    for (const other of builds.flatMap((build) => placesIn([build, transport]))) {
      if (other.auth === auth) continue
      yield* keepIn(other.rivals, place)
      if (!isIn(context, other)) yield* keepIn(place.rivals, other)
    }
    yield* keepIn(placesIn([...builds.slice(0, 1), transport]), place)
    return place
  })

const advice = (transport: MiddlewareKind): string =>
  transport === "RPC"
    ? "An RPC server has one RpcAuthenticationLive, and not its handlers'. Make a server for each kind of caller, and give it that with Layer.provide"
    : "Give each group's handlers AuthenticationLive and AuthorizationLive together, over one TokenAuth"

/** What to do in place of serving, if what has these services was given another `TokenAuth` than this place's. */
export const refusalOfRivals = (
  { rivals, transport }: Place,
  context: Context.Context<never>
): Effect.Effect<never> | undefined => {
  if (rivals.length === 0) return undefined
  const present = rivals.filter((rival) => isIn(context, rival))
  if (present.every(({ auth }) => present.some((rival) => rival.auth === auth && rival.isTaken))) return undefined
  const message = `effect-token-auth: this handler was given a middleware that Effect does not use, so another TokenAuth would guard it. ${advice(transport)}`
  // Not every server logs a defect.
  return Effect.andThen(Effect.logError(message), Effect.die(illegalArgument(message)))
}
