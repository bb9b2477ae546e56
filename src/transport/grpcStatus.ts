import type * as Grpc from "@grpc/grpc-js"
import type * as Cause from "effect/Cause"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import { findErrorOption, hasInterruptsOnly } from "../compat/runtime.js"
import { isRequestErrorTag, type RequestError, statusOf } from "../model/errors.js"
import { isObject } from "../util/json.js"

export type GrpcModule = typeof Grpc

export const loadGrpc: Effect.Effect<GrpcModule> = Effect.tryPromise({
  try: () => import("@grpc/grpc-js"),
  catch: () => new Error("effect-token-auth/grpc needs @grpc/grpc-js. Run: npm install @grpc/grpc-js")
}).pipe(Effect.orDie)

const codes = { 401: "UNAUTHENTICATED", 403: "PERMISSION_DENIED", 503: "UNAVAILABLE" } as const

const refusalStatus = (grpc: GrpcModule, error: RequestError): Grpc.StatusObject => {
  const metadata = new grpc.Metadata()
  metadata.set("auth-error", error._tag)
  if (error._tag === "TokenInvalid") metadata.set("auth-reason", error.reason)
  if (error._tag === "TokenInvalid" && error.stepUp) metadata.set("auth-step-up", JSON.stringify(error.stepUp))
  return { code: grpc.status[codes[statusOf(error._tag)]], details: error.message, metadata }
}

/** Our errors and a handler's own `{ code, details }` go to the client. Anything else is logged, and stays here. */
export const statusFor = (grpc: GrpcModule, cause: Cause.Cause<unknown>): Effect.Effect<Grpc.StatusObject> => {
  const error = Option.getOrUndefined(findErrorOption(cause))
  const metadata = new grpc.Metadata()
  if (isObject(error) && isRequestErrorTag(error._tag))
    return Effect.succeed(refusalStatus(grpc, error as unknown as RequestError))
  if (
    isObject(error) &&
    typeof error.code === "number" &&
    error.code > 0 &&
    error.code in grpc.status &&
    typeof error.details === "string"
  ) {
    return Effect.succeed({
      code: error.code,
      details: error.details,
      metadata: error.metadata instanceof grpc.Metadata ? error.metadata : metadata
    })
  }
  if (hasInterruptsOnly(cause)) return Effect.succeed({ code: grpc.status.CANCELLED, details: "Cancelled", metadata })
  return Effect.as(Effect.logError("effect-token-auth: a gRPC call failed", cause), {
    code: grpc.status.INTERNAL,
    details: "Internal error",
    metadata
  })
}
