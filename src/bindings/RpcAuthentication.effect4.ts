import * as RpcMiddleware from "effect/rpc/RpcMiddleware"
import type { CurrentClaims } from "../model/Claims.js"
import { RequestError } from "../model/errors.js"

/**
 * For `effect/rpc`. It checks each call of the procedures that name it. `RpcAuthenticationLive` implements it.
 *
 * @example
 * ```ts
 * const Account = RpcGroup.make(Rpc.make("Me", { success: Schema.String })).middleware(RpcAuthentication)
 * ```
 */
export class RpcAuthentication extends RpcMiddleware.Service<RpcAuthentication, { provides: CurrentClaims }>()(
  "effect-token-auth/RpcAuthentication",
  { error: RequestError }
) {}
