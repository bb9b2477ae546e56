import type * as Grpc from "@grpc/grpc-js"
import * as Effect from "effect/Effect"
import type { Exchange } from "../auth/Exchange.js"
import { TokenAuth } from "../auth/TokenAuth.js"
import { catchCause, makeFork } from "../compat/runtime.js"
import type { Call } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import { loadGrpc, statusFor } from "./grpcStatus.js"

/** Any of the four kinds of server call. */
export interface GrpcCall {
  readonly metadata: Grpc.Metadata
}

// Keyed by the metadata object and not kept in it, so nothing that a client sends can pose as claims.
const exchanges = new WeakMap<Grpc.Metadata, Exchange>()

export const exchangeOf = (call: GrpcCall): Exchange | undefined => exchanges.get(call.metadata)

/**
 * The claims of a call. It throws for a public method, and on a server without the interceptor.
 *
 * @example
 * ```ts
 * const me: grpc.handleUnaryCall<object, object> = (call, reply) => reply(null, { sub: claimsOf(call).sub })
 * ```
 */
export const claimsOf = (call: GrpcCall): Claims => {
  const claims = exchangeOf(call)?.claims
  if (claims !== undefined) return claims
  throw new Error("This gRPC call has no claims: its method is public, or the server lacks grpcAuthInterceptor")
}

const healthService = "/grpc.health.v1.Health/"

const grpcCall = (path: string, metadata: Grpc.Metadata, peer: Grpc.ServerInterceptingCallInterface): Call => ({
  transport: "grpc",
  method: "POST",
  target: path,
  action: path,
  headers: Object.fromEntries(Object.entries(metadata.toJSON()).map(([name, values]) => [name, values.join(", ")])),
  remoteAddress: () => peer.getConnectionInfo().remoteAddress
})

/**
 * For `new Server({ interceptors: [...] })`. No message reaches a handler before the decision.
 *
 * @example
 * ```ts
 * const server = Effect.map(grpcAuthInterceptor, (interceptor) => new grpc.Server({ interceptors: [interceptor] }))
 * ```
 */
export const grpcAuthInterceptor: Effect.Effect<Grpc.ServerInterceptor, never, TokenAuth> = Effect.gen(function* () {
  const [auth, grpc] = [yield* TokenAuth, yield* loadGrpc]
  const run = yield* makeFork()

  return ({ path }, peer) => {
    let cancelled = false
    const decide = (metadata: Grpc.Metadata, proceed: (metadata: Grpc.Metadata) => void): Effect.Effect<void> =>
      Effect.gen(function* () {
        const call = grpcCall(path, metadata, peer)
        const claims = path.startsWith(healthService) || auth.isPublic(call) ? undefined : yield* auth.admit(call)
        exchanges.set(metadata, auth.exchange(call, claims))
        if (!cancelled) proceed(metadata)
      }).pipe(catchCause((cause) => Effect.map(statusFor(grpc, cause), (status) => peer.sendStatus(status))))

    return new grpc.ServerInterceptingCall(peer, {
      start: (next) =>
        next({
          onReceiveMetadata: (metadata, proceed) => void run(decide(metadata, proceed)),
          onCancel: () => {
            cancelled = true
          }
        })
    })
  }
})
