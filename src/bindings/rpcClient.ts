import * as RpcMiddleware from "@effect/rpc/RpcMiddleware"
import type * as Effect from "effect/Effect"
import type * as Layer from "effect/Layer"
import { type TokenSource, withToken } from "../client/rpcToken.js"
import { RpcAuthentication } from "./RpcAuthentication.js"

/**
 * For an RPC client: puts the present token on each call that has none of its own. Give it a session's `token`, which
 * on cookies makes sure of the cookie. Where `token` fails, the call is not sent: it fails with
 * `RevocationUnavailable` for `SessionUnavailable`, and otherwise with `TokenMissing`.
 *
 * @example
 * ```ts
 * const session = sessionClient({ refreshUrl: "https://api.example.com/auth/refresh", tokens: memoryTokenStore() })
 *
 * const Authenticated = rpcAuthenticationClient(session.token)
 * ```
 */
export const rpcAuthenticationClient = <R = never>(
  token: TokenSource<R>
): Layer.Layer<RpcMiddleware.ForClient<RpcAuthentication>, never, R> =>
  // The type allows no failure here, but the client passes one on, and these are among every guarded call's errors.
  RpcMiddleware.layerClient(
    RpcAuthentication,
    ({ request }) => withToken(request, token) as Effect.Effect<typeof request, never, R>
  )
