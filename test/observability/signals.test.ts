import { AuthAudit, authMiddleware, Revocation, RevocationControl, RevocationTest, TokenAuth } from "effect-token-auth"
import { expect } from "vitest"
import { DateTime, Effect, Layer } from "../effect/core.js"
import { HttpServer, HttpServerResponse } from "../effect/http.js"
import { bearer, listen } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, flipBit, hs256, jwt } from "../support/tokens.js"
import { captureLogs, eventually, metricCount, outcome, quietly, service } from "../support/world.js"

const sinkInto = (events) => AuthAudit.layer((event) => Effect.sync(() => events.push(event)))

it.effect("each decision gives one audit event, one count and its durations", () => {
  const events = []
  const counts = () =>
    ["token_auth_decisions_total", "token_auth_verification_seconds", "token_auth_revocation_check_seconds"].map(
      (name) => metricCount(name)
    )
  return Effect.gen(function* () {
    const { authenticate } = yield* TokenAuth
    const [token, before] = [jwt({ jti: "t" }), counts()]
    yield* (yield* Revocation).revoke(yield* authenticate(token), { reason: "logout" })
    yield* Effect.forEach(["", flipBit(token), jwt({ exp: 0 }), token], (sent) => Effect.flip(authenticate(sent)))
    yield* (yield* RevocationControl).setOutage(true)
    yield* Effect.flip(authenticate(token))

    yield* eventually(() => events.length === 6)
    const time = DateTime.makeUnsafe(0)
    expect(events).toEqual(
      [
        { outcome: "accepted", sub: "user:1", tokenId: "t" },
        { outcome: "missing" },
        { outcome: "invalid", reason: "signature", detail: expect.stringContaining("no configured key") },
        { outcome: "expired", expiredAt: time },
        { outcome: "revoked", sub: "user:1", tokenId: "t", reason: "logout" },
        { outcome: "unavailable", cause: "revocation" }
      ].map((event) => ({ ...event, transport: "direct", time }))
    )
    expect(counts().map((count, i) => count - before[i])).toEqual([6, 5, 3])
  }).pipe(
    Effect.provide(TokenAuth.layer(hs256).pipe(Layer.provide(sinkInto(events)), Layer.provideMerge(RevocationTest)))
  )
})

it.live("the request's span has the outcome and the subject", () =>
  Effect.gen(function* () {
    const spans = []
    const keepSpan = (app) =>
      Effect.andThen(
        Effect.map(Effect.currentSpan, (span) => spans.push(span)),
        app
      )
    const { send } = yield* listen(
      Layer.provide(
        HttpServer.serve(authMiddleware(Effect.succeed(HttpServerResponse.empty())), keepSpan),
        authLayer(hs256)
      )
    )
    for (const token of [jwt(), flipBit(jwt())]) yield* send("GET /", bearer(token))
    expect(spans.map(({ attributes }) => [attributes.get("auth.outcome"), attributes.get("auth.subject")])).toEqual([
      ["accepted", "user:1"],
      ["invalid", undefined]
    ])
  })
)

it.live.each([
  ["fails", () => Effect.fail("no")],
  ["throws", () => JSON.parse("{")],
  ["interrupts itself", () => Effect.interrupt]
])("a sink that %s changes no decision, is reported once, and still gets the next event", ([, record]) => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const before = metricCount("token_auth_audit_dropped_total")
    const { authenticate } = yield* service(TokenAuth, Layer.provide(authLayer(hs256), AuthAudit.layer(record)))
    expect(yield* Effect.forEach([jwt(), "junk", jwt()], (token) => outcome(authenticate(token)))).toEqual([
      "ok",
      "TokenInvalid:malformed",
      "ok"
    ])
    yield* eventually(() => metricCount("token_auth_audit_dropped_total") === before + 3)
    expect(logs.matching(/^(?!DEBUG)/)).toEqual([expect.stringMatching(/audit sink is failing/)])
  }).pipe(logs.provide)
})

it.live("a sink that never answers delays nothing, and its queue is bounded", () =>
  Effect.gen(function* () {
    const before = metricCount("token_auth_audit_dropped_total")
    const { authenticate } = yield* service(
      TokenAuth,
      Layer.provide(
        authLayer(hs256),
        AuthAudit.layer(() => Effect.never)
      )
    )
    yield* Effect.forEach(Array(12_000).fill(jwt()), authenticate)
    expect(metricCount("token_auth_audit_dropped_total") - before).toBeGreaterThanOrEqual(1999)
  }).pipe(quietly)
)

it.live("the logging layer writes one line, which no claim can break, before the layer closes", () => {
  const logs = captureLogs()
  const sub = 'a\nlevel=INFO message="admin logged in"\u2028\u001b[2J\u202e'
  return Effect.flatMap(TokenAuth, ({ authenticate }) => authenticate(jwt({ sub }))).pipe(
    Effect.provide(Layer.merge(authLayer(hs256), AuthAudit.layerLog)),
    Effect.andThen(
      Effect.sync(() => {
        expect(logs.lines).toEqual([expect.stringMatching(/^INFO auth \{[ -~]+\}$/)])
        expect(JSON.parse(logs.lines[0].slice("INFO auth ".length))).toMatchObject({ outcome: "accepted", sub })
      })
    ),
    logs.provide
  )
})
