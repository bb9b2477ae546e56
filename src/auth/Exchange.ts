import type * as Effect from "effect/Effect"
import * as FiberRef from "effect/FiberRef"
import type * as Option from "effect/Option"
import type { Headers } from "../core/http/origin.js"
import type { Claims } from "../model/Claims.js"

export const transports = ["http", "rpc", "grpc", "direct"] as const

/** How a token arrived. `direct` is a call of `TokenAuth.authenticate`. */
export type Transport = (typeof transports)[number]

/** A request, in the terms that every transport shares. */
export interface Call {
  readonly transport: Transport
  /** The HTTP method; `POST` for gRPC. */
  readonly method: string
  /** The path and query before any mount cut them, or `undefined` when the router may have read another path. */
  readonly target: string | undefined
  /** The Cedar action, where it does not follow from the method and the target. */
  readonly action?: string
  /** With names in lower case. */
  readonly headers: Headers
  /** The socket's peer, whatever the headers say. */
  readonly remoteAddress: () => string | undefined
  /** For HTTP, the platform's own request, which is the same under every mount. */
  readonly source?: unknown
}

/** What the code that handles a call may need from the decision on it. */
export interface Exchange {
  readonly call: Call
  /** The `TokenAuth` service in charge. */
  readonly auth: { readonly realm: string | undefined }
  /** Set once the call has been admitted. */
  readonly claims: Claims | undefined
  /** The claims, verified now if nobody has asked before. */
  readonly optionalClaims: () => Effect.Effect<Option.Option<Claims>>
  /** Records that a handler refused these claims. */
  readonly denied: (claims: Claims) => Effect.Effect<void>
}

/** The exchange that this fiber works on. A child fiber inherits it, and never hands its own back. */
export const currentExchange: FiberRef.FiberRef<Exchange | undefined> = FiberRef.unsafeMake<Exchange | undefined>(
  undefined,
  {
    join: (parent) => parent
  }
)
