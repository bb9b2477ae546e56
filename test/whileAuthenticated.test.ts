import { HttpRouter, HttpServerRequest, HttpServerResponse } from "@effect/platform"
import { expect, it } from "@effect/vitest"
import { Context, Effect, Fiber, Layer, Option, Stream, TestClock } from "effect"
import {
  authMiddleware,
  CurrentClaims,
  Revocation,
  RevocationControl,
  RevocationTest,
  whileAuthenticated
} from "effect-token-auth"
import { TokenAuthTest } from "effect-token-auth/testing"
import { WebSocket } from "ws"
import { bearer, serve } from "./support/http.js"
import { authLayer, hs256, jwt, someClaims } from "./support/tokens.js"
import { captureLogs, outcome } from "./support/world.js"

const claims = someClaims({}, -3_600_000 + 10_500)
const services = Layer.merge(Layer.provideMerge(TokenAuthTest, RevocationTest), Layer.succeed(CurrentClaims, claims))

const kinds = [
  ["an effect", whileAuthenticated(Effect.never)],
  ["an effect in an uninterruptible region", Effect.uninterruptible(whileAuthenticated(Effect.never))],
  ["a stream", Stream.runDrain(whileAuthenticated(Stream.never))]
]

it.effect.each(kinds)("%s ends at the moment of expiry", ([, work]) =>
  Effect.gen(function* () {
    const fiber = yield* Effect.fork(outcome(work))
    yield* TestClock.adjust(10_499)
    expect(yield* Fiber.poll(fiber)).toEqual(Option.none())
    yield* TestClock.adjust(1)
    expect(yield* fiber).toBe("TokenExpired")
  }).pipe(Effect.provide(services))
)

it.effect.each([
  ["TokenRevoked", Effect.flatMap(Revocation, ({ revoke }) => revoke(claims))],
  ["RevocationUnavailable", Effect.flatMap(RevocationControl, ({ setOutage }) => setOutage(true))]
])("work ends with %s within a second", ([expected, cause]) =>
  Effect.gen(function* () {
    const fiber = yield* Effect.fork(outcome(whileAuthenticated(Effect.never)))
    yield* TestClock.adjust(2000)
    yield* cause
    yield* TestClock.adjust(1000)
    expect(yield* fiber).toBe(expected)
  }).pipe(Effect.provide(services))
)

it.effect("work that ends first keeps its own result", () =>
  Effect.gen(function* () {
    expect(yield* whileAuthenticated(Effect.succeed(1))).toBe(1)
    expect(yield* Effect.flip(whileAuthenticated(Effect.fail("own")))).toBe("own")
    expect([...(yield* Stream.runCollect(whileAuthenticated(Stream.make(1, 2))))]).toEqual([1, 2])
  }).pipe(Effect.provide(services))
)

const router = HttpRouter.empty.pipe(
  HttpRouter.get(
    "/socket",
    Effect.gen(function* () {
      const socket = yield* HttpServerRequest.upgrade
      const write = yield* socket.writer
      yield* Effect.ignore(whileAuthenticated(socket.runRaw(write)))
      return HttpServerResponse.empty()
    })
  ),
  HttpRouter.get(
    "/events",
    Effect.map(Effect.context(), (context) =>
      whileAuthenticated(Stream.concat(Stream.make("data: hello\n\n"), Stream.never)).pipe(
        Stream.catchAll(({ _tag }) => Stream.make(`event: ${_tag}\n\n`)),
        Stream.encodeText,
        Stream.provideContext(context),
        HttpServerResponse.stream
      )
    )
  ),
  authMiddleware
)

const next = (emitter, event) =>
  Effect.async((resume) => void emitter.once(event, (...args) => resume(Effect.succeed(args))))

it.scopedLive("a real WebSocket needs a token and an allowed origin, and closes on revocation", () =>
  Effect.gen(function* () {
    const { port, context } = yield* serve(router, authLayer({ ...hs256, cookie: "session" }))
    const open = (headers) => new WebSocket(`ws://127.0.0.1:${port}/socket`, { headers })
    expect((yield* next(open({}), "error"))[0].message).toMatch(/401/)
    expect(
      (yield* next(open({ cookie: `session=${jwt()}`, origin: "https://evil.example" }), "error"))[0].message
    ).toMatch(/403/)

    const socket = open({ cookie: `session=${jwt()}`, origin: `http://127.0.0.1:${port}` })
    yield* next(socket, "open")
    socket.send("echo")
    expect(String((yield* next(socket, "message"))[0])).toBe("echo")
    yield* Context.get(context, Revocation).revokeSubject("user:1")
    yield* next(socket, "close")
  }).pipe(captureLogs().provide)
)

it.scopedLive("a real event stream ends on revocation", () =>
  Effect.gen(function* () {
    const { url, context } = yield* serve(router, authLayer(hs256))
    const response = yield* Effect.promise(() => fetch(`${url}/events`, { headers: bearer(jwt()) }))
    yield* Context.get(context, Revocation).revokeSubject("user:1")
    expect(yield* Effect.promise(() => response.text())).toBe("data: hello\n\nevent: TokenRevoked\n\n")
  })
)
