import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import { TokenAuth } from "../auth/TokenAuth.js"
import { CurrentClaims } from "../model/Claims.js"
import { admitToProcedure } from "../transport/rpc.js"
import { RpcAuthentication } from "./RpcAuthentication.js"

export const RpcAuthenticationLive: Layer.Layer<RpcAuthentication, never, TokenAuth> = Layer.effect(
  RpcAuthentication,
  Effect.map(TokenAuth, (auth) =>
    RpcAuthentication.of((handler, { rpc, headers }) =>
      admitToProcedure(auth, rpc._tag, headers, (claims) => Effect.provideService(handler, CurrentClaims, claims))
    )
  )
)
