import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { currentExchange } from "../auth/Exchange.js"
import { HttpServerRequest } from "../compat/request.js"
import { contextWith } from "../compat/runtime.js"
import type { Headers } from "../http/origin.js"
import type { Call } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import type { RequestError } from "../model/errors.js"
import { carrying } from "../verification/declaredClaims.js"
import type { Gate } from "./Gate.js"
import { httpCall } from "./httpCall.js"
import { refusalOfRivals } from "./rivals.js"

/**
 * A message may set any header, over those of its connection. So only the token is taken from it, and the cookie, the
 * origin and the forwarding headers come from the HTTP request, where a browser or a proxy stands behind them.
 */
const rpcCall = (tag: string, { authorization }: Headers, context: Context.Context<never>): Call => {
  const carrier = Option.getOrUndefined(
    Option.map(Context.getOption(context, HttpServerRequest), (request) => httpCall(request, context))
  )
  return {
    transport: "rpc",
    // Any procedure may change something, even one that arrives over a GET.
    method: "POST",
    target: undefined,
    action: `RPC ${tag}`,
    headers: { ...carrier?.headers, authorization: typeof authorization === "string" ? authorization : undefined },
    remoteAddress: () => carrier?.remoteAddress()
  }
}

/** Admits one call, and goes on with its exchange in place. */
export const admitToProcedure = <A, E, R>(
  { auth, required, place, onRequest }: Gate,
  tag: string,
  headers: Headers,
  next: (claims: Claims) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | RequestError, R> =>
  contextWith((context: Context.Context<never>) => {
    onRequest()
    const rivalry = refusalOfRivals(place, context)
    if (rivalry !== undefined) return rivalry
    const call = rpcCall(tag, headers, context)
    return Effect.flatMap(carrying(required, auth.admit(call)), (claims) =>
      currentExchange.provide(next(claims), auth.exchange(call, claims))
    )
  })
