import type { Headers } from "../http/origin.js"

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
