import * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import type { TokenAuth } from "../auth/TokenAuth.js"
import { layerInEachPlace } from "../compat/layers.js"
import { CurrentClaims } from "../model/Claims.js"
import { makeGate, middlewareContext } from "../transport/Gate.js"
import { admitToProcedure } from "../transport/rpc.js"
import { RpcAuthentication } from "./RpcAuthentication.js"

/**
 * Provides `RpcAuthentication`, for the server of an `RpcGroup`.
 *
 * @example
 * ```ts
 * const Account = RpcGroup.make(Rpc.make("Me", { success: Schema.String })).middleware(RpcAuthentication)
 *
 * const Handlers = Layer.merge(
 *   Account.toLayer({ Me: () => Effect.map(CurrentClaims, ({ sub }) => sub) }),
 *   RpcAuthenticationLive
 * )
 * ```
 */
export const RpcAuthenticationLive: Layer.Layer<RpcAuthentication, never, TokenAuth> = layerInEachPlace(
  Effect.map(makeGate("RPC"), (gate) =>
    middlewareContext(gate, RpcAuthentication, (handler, { rpc, headers }) =>
      admitToProcedure(gate, rpc._tag, headers, (claims) => Effect.provideService(handler, CurrentClaims, claims))
    )
  )
)
