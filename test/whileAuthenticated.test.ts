import {
  authMiddleware,
  CurrentClaims,
  Revocation,
  RevocationControl,
  RevocationTest,
  whileAuthenticated
} from "effect-token-auth"
import { TokenAuthTest } from "effect-token-auth/testing"
import { expect } from "vitest"
import { WebSocket } from "ws"
import { isRunning } from "../src/compat/runtime.js"
import { Context, Effect, Fiber, Layer, Stream, TestClock } from "./effect/core.js"
import { echo, HttpServerResponse, routes } from "./effect/http.js"
import { bearer, serve } from "./support/http.js"
import { it } from "./support/it.js"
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
    const fiber = yield* Effect.forkChild(outcome(work))
    yield* TestClock.adjust(10_499)
    expect(isRunning(fiber)).toBe(true)
    yield* TestClock.adjust(1)
    expect(yield* Fiber.join(fiber)).toBe("TokenExpired")
  }).pipe(Effect.provide(services))
)

it.effect.each([
  ["TokenRevoked", Effect.flatMap(Revocation, ({ revoke }) => revoke(claims))],
  ["RevocationUnavailable", Effect.flatMap(RevocationControl, ({ setOutage }) => setOutage(true))]
])("work ends with %s within a second", ([expected, cause]) =>
  Effect.gen(function* () {
    const fiber = yield* Effect.forkChild(outcome(whileAuthenticated(Effect.never)))
    yield* TestClock.adjust(2000)
    yield* cause
    yield* TestClock.adjust(1000)
    expect(yield* Fiber.join(fiber)).toBe(expected)
  }).pipe(Effect.provide(services))
)

it.effect("work that ends first keeps its own result", () =>
  Effect.gen(function* () {
    expect(yield* whileAuthenticated(Effect.succeed(1))).toBe(1)
    expect(yield* Effect.flip(whileAuthenticated(Effect.fail("own")))).toBe("own")
    expect([...(yield* Stream.runCollect(whileAuthenticated(Stream.make(1, 2))))]).toEqual([1, 2])
  }).pipe(Effect.provide(services))
)

const router = routes({
  "GET /socket": Effect.gen(function* () {
    yield* Effect.ignore(whileAuthenticated(yield* echo))
    return HttpServerResponse.empty()
  }),
  "GET /events": Effect.map(Effect.context(), (context) =>
    whileAuthenticated(Stream.concat(Stream.make("data: hello\n\n"), Stream.never)).pipe(
      Stream.catch(({ _tag }) => Stream.make(`event: ${_tag}\n\n`)),
      Stream.encodeText,
      Stream.provideContext(context),
      HttpServerResponse.stream
    )
  )
}).pipe(authMiddleware)

const next = (emitter, event) =>
  Effect.callback((resume) => void emitter.once(event, (...args) => resume(Effect.succeed(args))))

it.live("a real WebSocket needs a token and an allowed origin, and closes on revocation", () =>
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

it.live("a real event stream ends on revocation", () =>
  Effect.gen(function* () {
    const { url, context } = yield* serve(router, authLayer(hs256))
    const response = yield* Effect.promise(() => fetch(`${url}/events`, { headers: bearer(jwt()) }))
    yield* Context.get(context, Revocation).revokeSubject("user:1")
    expect(yield* Effect.promise(() => response.text())).toBe("data: hello\n\nevent: TokenRevoked\n\n")
  })
)
