import type { EventEmitter } from "node:events"
import type { Writable } from "node:stream"
import type * as Grpc from "@grpc/grpc-js"
import * as Effect from "effect/Effect"
import * as Stream from "effect/Stream"
import { currentExchange } from "../auth/Exchange.js"
import { callback, catchCause, interruptUnsafe, makeFork } from "../compat/runtime.js"
import { CurrentClaims } from "../model/Claims.js"
import { exchangeOf, type GrpcCall } from "./grpcInterceptor.js"
import { loadGrpc, statusFor } from "./grpcStatus.js"

type ServerCall = GrpcCall & EventEmitter

type Runner<R> = (
  call: ServerCall,
  work: () => Effect.Effect<void, unknown, R>,
  fail: (status: Grpc.StatusObject) => void
) => void

/** Runs a call's work with its claims, and interrupts it when the client cancels. */
const makeRunner = <R>(): Effect.Effect<Runner<R>, never, Exclude<R, CurrentClaims>> =>
  Effect.gen(function* () {
    const grpc = yield* loadGrpc
    const run = yield* makeFork<Exclude<R, CurrentClaims>>()
    return (call, work, fail) => {
      const exchange = exchangeOf(call)
      // Without claims, asking for them is a defect that names the service, and the call ends as INTERNAL.
      const identified =
        exchange?.claims === undefined
          ? (Effect.suspend(work) as Effect.Effect<void, unknown, Exclude<R, CurrentClaims>>)
          : Effect.provideService(Effect.suspend(work), CurrentClaims, exchange.claims)
      const fiber = currentExchange.provide(identified, exchange).pipe(
        catchCause((cause) => Effect.map(statusFor(grpc, cause), fail)),
        Effect.interruptible,
        run
      )
      call.once("cancelled", () => interruptUnsafe(fiber))
    }
  })

/**
 * A unary or client-streaming handler from an Effect that may use `CurrentClaims`.
 * To answer with a status of your own, fail with `{ code, details }`.
 *
 * @example
 * ```ts
 * const makeMe = grpcHandler(() => Effect.map(CurrentClaims, ({ sub }) => ({ sub })))
 * ```
 */
export const grpcHandler = <Call extends ServerCall, A, E, R>(
  handler: (call: Call) => Effect.Effect<A, E, R>
): Effect.Effect<(call: Call, callback: Grpc.sendUnaryData<A>) => void, never, Exclude<R, CurrentClaims>> =>
  Effect.map(
    makeRunner<R>(),
    (run) => (call, respond) => run(call, () => Effect.map(handler(call), (reply) => respond(null, reply)), respond)
  )

const write = (call: Writable, message: unknown): Effect.Effect<void> =>
  callback((resume) => {
    if (call.write(message)) resume(Effect.void)
    else call.once("drain", () => resume(Effect.void))
  })

/**
 * A server-streaming or bidirectional handler from a Stream, which is read no faster than the client takes it.
 *
 * @example
 * ```ts
 * const makeWatch = grpcStreamHandler(() => whileAuthenticated(Stream.map(Stream.tick("1 second"), () => ({}))))
 * ```
 */
export const grpcStreamHandler = <Call extends ServerCall & Writable, A, E, R>(
  handler: (call: Call) => Stream.Stream<A, E, R>
): Effect.Effect<(call: Call) => void, never, Exclude<R, CurrentClaims>> =>
  Effect.map(
    makeRunner<R>(),
    (run) => (call) =>
      run(
        call,
        () =>
          Effect.map(
            Stream.runForEach(handler(call), (message) => write(call, message)),
            () => void call.end()
          ),
        (status) => call.emit("error", status)
      )
  )
