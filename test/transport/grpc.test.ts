import { status } from "@grpc/grpc-js"
import {
  PathMatcher,
  Revocation,
  RevocationMemory,
  requireRecentLogin,
  requireRole,
  TokenAuth,
  TokenVerifier,
  whileAuthenticated
} from "effect-token-auth"
import { claimsOf, grpcHandler, grpcStreamHandler } from "effect-token-auth/grpc"
import { expect } from "vitest"
import { Deferred, Effect, Layer, Stream } from "../effect/core.js"
import { bearer } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, hs256, jwt, someClaims } from "../support/tokens.js"
import { grpcCall, grpcClient, grpcMethod, metadata, subject } from "../support/transports.js"
import { captureLogs } from "../support/world.js"

const plain = (call, reply) => {
  try {
    reply(null, claimsOf(call).sub)
  } catch (error) {
    reply(null, error.message)
  }
}

const refusal = (...args) => Effect.flip(grpcCall(...args))

it.live("the health service and excluded methods are public, and have no claims", () =>
  Effect.gen(function* () {
    const methods = {
      Check: grpcMethod("/grpc.health.v1.Health/Check"),
      Login: grpcMethod("/a.B/Login"),
      Me: grpcMethod("/a.B/Me")
    }
    const client = yield* grpcClient(methods, { Check: plain, Login: plain, Me: plain })
    const posing = { claims: '{"sub":"admin"}', "x-user": "admin", "effect-token-auth-claims": "admin" }
    for (const method of ["Check", "Login"]) expect(yield* grpcCall(method, client, posing)).toMatch(/has no claims/)
    expect((yield* refusal("Me", client, posing)).code).toBe(status.UNAUTHENTICATED)
    expect(yield* grpcCall("Me", client, { ...posing, ...bearer(jwt()) })).toBe("user:1")
  }).pipe(Effect.provide(authLayer({ ...hs256, excludePaths: ["/a.B/Login"] })))
)

it.live("an exception in the interceptor ends that call, and the next is served", () => {
  const logs = captureLogs()
  const verifier = Layer.succeed(TokenVerifier, {
    verify: (token) => {
      if (token === "crash") throw new Error("inner detail")
      return Effect.succeed(someClaims({ sub: token }))
    }
  })
  return Effect.gen(function* () {
    const client = yield* grpcClient({ Me: grpcMethod("/a.B/Me") }, { Me: plain })
    expect(yield* refusal("Me", client, bearer("crash"))).toMatchObject({
      code: status.INTERNAL,
      details: "Internal error"
    })
    expect(yield* grpcCall("Me", client, bearer("fine"))).toBe("fine")
    expect(logs.matching(/^ERROR .*inner detail/s)).toHaveLength(1)
  }).pipe(
    Effect.provide(
      Layer.provide(TokenAuth.layerFromServicesWith({}), [verifier, PathMatcher.layer({}), RevocationMemory])
    ),
    logs.provide
  )
})

it.live("an Effect handler's failures become statuses", () =>
  Effect.gen(function* () {
    const handlers = {
      Admin: yield* grpcHandler(() => requireRole("admin")),
      Own: yield* grpcHandler(() => Effect.fail({ code: status.NOT_FOUND, details: "no such thing" })),
      Other: yield* grpcHandler(() => Effect.fail(new Error("inner detail"))),
      Public: yield* grpcHandler(() => subject)
    }
    const client = yield* grpcClient(
      Object.fromEntries(Object.keys(handlers).map((name) => [name, grpcMethod(`/a.B/${name}`)])),
      handlers
    )
    expect((yield* refusal("Admin", client, bearer(jwt()))).code).toBe(status.PERMISSION_DENIED)
    expect(yield* refusal("Own", client, bearer(jwt()))).toMatchObject({
      code: status.NOT_FOUND,
      details: "no such thing"
    })
    expect(yield* refusal("Other", client, bearer(jwt()))).toMatchObject({
      code: status.INTERNAL,
      details: "Internal error"
    })
    expect((yield* refusal("Public", client, bearer(jwt()))).code).toBe(status.INTERNAL)
  }).pipe(Effect.provide(authLayer({ ...hs256, excludePaths: ["/a.B/Public"] })), captureLogs().provide)
)

it.live("messages sent before the decision all arrive, in order", () =>
  Effect.gen(function* () {
    const Echo = yield* grpcStreamHandler((call) =>
      Stream.fromAsyncIterable(call.iterator({ destroyOnReturn: false }), (error) => error)
    )
    const call = (yield* grpcClient({ Echo: grpcMethod("/a.B/Echo", true, true) }, { Echo })).Echo(
      metadata(bearer(jwt()))
    )
    const sent = Array.from({ length: 200 }, (_, i) => `message ${i}`)
    for (const message of sent) call.write(message)
    expect(yield* Effect.promise(() => call.end().toArray())).toEqual(sent)
  }).pipe(Effect.provide(authLayer(hs256)))
)

it.live("a call for a new login is in a trailer", () =>
  Effect.gen(function* () {
    const Close = yield* grpcHandler(() => requireRecentLogin("1 minute"))
    const { code, metadata } = yield* refusal(
      "Close",
      yield* grpcClient({ Close: grpcMethod("/a.B/Close") }, { Close }),
      bearer(jwt())
    )
    expect([code, metadata.get("auth-step-up")]).toEqual([status.UNAUTHENTICATED, ['{"maxAge":60}']])
  }).pipe(Effect.provide(authLayer(hs256)))
)

it.live("a stream is interrupted when the client cancels, and ends when its token is revoked", () =>
  Effect.gen(function* () {
    const stopped = yield* Deferred.make()
    const endless = Stream.ensuring(
      Stream.concat(Stream.fromEffect(subject), Stream.never),
      Deferred.succeed(stopped, true)
    )
    const client = yield* grpcClient(
      { Watch: grpcMethod("/a.B/Watch", false, true) },
      { Watch: yield* grpcStreamHandler(() => whileAuthenticated(endless)) }
    )

    const cancelled = client.Watch("hello", metadata(bearer(jwt())))
    cancelled.on("error", () => {}).once("data", () => cancelled.cancel())
    expect(yield* Deferred.await(stopped)).toBe(true)

    const revocation = yield* Revocation
    const watching = client
      .Watch("hello", metadata(bearer(jwt())))
      .once("data", () => Effect.runFork(revocation.revokeSubject("user:1")))
    const error = yield* Effect.callback(
      (resume) => void watching.on("error", (found) => resume(Effect.succeed(found)))
    )
    expect([error.code, error.metadata.get("auth-error")]).toEqual([status.UNAUTHENTICATED, ["TokenRevoked"]])
  }).pipe(Effect.provide(authLayer(hs256)))
)
