import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type * as Option from "effect/Option"
import { HttpServerRequest } from "../compat/request.js"
import { getOrUndefined, makeReference, type Reference } from "../compat/runtime.js"
import type { Call, Transport } from "../model/Call.js"
import type { Claims } from "../model/Claims.js"
import type { RequestError } from "../model/errors.js"
import type { LapseError } from "./decision.js"

/** What the code that handles a call may need from the decision on it. */
export interface Exchange {
  readonly call: Call
  /** The `TokenAuth` service in charge. */
  readonly auth: {
    readonly realm: string | undefined
    readonly takesDpop?: boolean | undefined
    readonly header?: string | undefined
    readonly cookie?: { readonly name: string } | undefined
    readonly recheck?: ((claims: Claims, transport: Transport) => Effect.Effect<void, LapseError>) | undefined
  }
  /** Set once the call has been admitted. */
  readonly claims: Claims | undefined
  /** The claims, verified now if nobody has asked before. */
  readonly optionalClaims: () => Effect.Effect<Option.Option<Claims>>
  /** Records that a handler refused these claims. */
  readonly denied: (claims: Claims, error?: RequestError) => Effect.Effect<void>
  /** The last such refusal, from which a response gets its challenge. */
  readonly refusal?: (() => RequestError | undefined) | undefined
}

/** The exchange that this fiber works on. */
export const currentExchange: Reference<Exchange> = makeReference("effect-token-auth/Exchange")

/** Whether this fiber is answering a call, and not starting an app. */
export const isInCall: Effect.Effect<boolean> = currentExchange.withContext(
  (exchange, context: Context.Context<never>) =>
    Effect.succeed(exchange !== undefined || getOrUndefined(context, HttpServerRequest) !== undefined)
)
