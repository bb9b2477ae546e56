import { HttpServerRequest } from "@effect/platform/HttpServerRequest"
import * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import * as Layer from "effect/Layer"
import * as Option from "effect/Option"
import { currentExchange } from "../auth/Exchange.js"
import { TokenAuth } from "../auth/TokenAuth.js"
import type { Headers } from "../core/http/origin.js"
import { RpcAuthentication } from "../effect3/RpcAuthentication.js"
import { httpCall } from "../effect3/request.js"
import type { Call } from "../model/Call.js"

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

export const RpcAuthenticationLive: Layer.Layer<RpcAuthentication, never, TokenAuth> = Layer.effect(
  RpcAuthentication,
  Effect.map(TokenAuth, (auth) =>
    RpcAuthentication.of(({ rpc, headers }) =>
      Effect.contextWithEffect((context: Context.Context<never>) => {
        const call = rpcCall(rpc._tag, headers, context)
        return Effect.tap(auth.admit(call), (claims) => FiberRef.set(currentExchange, auth.exchange(call, claims)))
      })
    )
  )
)
