import { Revocation } from "effect-token-auth"
import { SessionUnavailable } from "effect-token-auth/client"
import { rpcAuthenticationClient } from "effect-token-auth/rpc/api"
import { describe, expect } from "vitest"
import { Context, Effect, Layer, Redacted, Stream } from "../effect/core.js"
import { bearer } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, hs256, inAnHour, jwt } from "../support/tokens.js"
import { rpcClient, rpcServer } from "../support/transports.js"
import { folder, outcome } from "../support/world.js"

describe.each(["http", "websocket"])("over %s", (protocol) => {
  it.live("a token on the connection is checked on each call", () =>
    Effect.gen(function* () {
      const services = yield* Layer.build(authLayer(hs256))
      const client = yield* rpcClient(
        protocol,
        yield* rpcServer(protocol, Layer.succeedContext(services)),
        bearer(jwt({ jti: "a" }))
      )
      expect(yield* client.Me()).toBe("user:1")
      yield* Context.get(services, Revocation).revoke({ jti: "a", exp: inAnHour() })
      expect(yield* outcome(client.Me())).toBe("TokenRevoked")
    })
  )

  it.live("without a token a handler's function is called, as the manual warns, but its effect never runs", () =>
    Effect.gen(function* () {
      const reached = []
      const me = () => {
        reached.push("function")
        return Effect.sync(() => String(reached.push("effect")))
      }
      const client = yield* rpcClient(protocol, yield* rpcServer(protocol, authLayer(hs256), me))
      expect([yield* outcome(client.Me()), reached]).toEqual(["TokenMissing", ["function"]])
    })
  )

  it.live("rpcAuthenticationClient puts the present token on each call that has none of its own", () =>
    Effect.gen(function* () {
      let present = Effect.succeed(jwt())
      const server = yield* rpcServer(protocol, authLayer(hs256))
      const client = yield* Effect.provide(
        rpcClient(protocol, server),
        yield* Layer.build(rpcAuthenticationClient(Effect.suspend(() => present)))
      )
      expect([yield* client.Me(), yield* client.Me(undefined, { headers: bearer(jwt({ sub: "own" })) })]).toEqual([
        "user:1",
        "own"
      ])
      present = Effect.succeed(Redacted.make(jwt({ sub: "next" })))
      expect(yield* client.Me()).toBe("next")
      for (const [error, expected] of [
        ["over", "TokenMissing"],
        [new SessionUnavailable({ message: "Down" }), "RevocationUnavailable"]
      ]) {
        present = Effect.fail(error)
        expect([yield* outcome(client.Me()), yield* outcome(Stream.runDrain(client.Watch()))]).toEqual([
          expected,
          expected
        ])
      }
    })
  )

  it.live("a stream ends when its token is revoked", () =>
    Effect.gen(function* () {
      const services = yield* Layer.build(authLayer(hs256))
      const client = yield* rpcClient(protocol, yield* rpcServer(protocol, Layer.succeedContext(services)))
      const revoke = () => Context.get(services, Revocation).revokeSubject("user:1")
      expect(yield* outcome(Stream.runForEach(client.Watch(undefined, { headers: bearer(jwt()) }), revoke))).toBe(
        "TokenRevoked"
      )
    })
  )

  it.live("a cookie needs an allowed origin, which a message can't supply", () =>
    Effect.gen(function* () {
      const server = yield* rpcServer(protocol, authLayer({ ...hs256, cookie: "session" }))
      const cookie = `session=${jwt()}`
      expect(yield* (yield* rpcClient(protocol, server, { cookie, origin: server.url })).Me()).toBe("user:1")
      const foreign = yield* rpcClient(protocol, server, { cookie, origin: "https://evil.example" })
      expect(
        yield* outcome(foreign.Me(undefined, { headers: { origin: server.url, "sec-fetch-site": "same-origin" } }))
      ).toBe("AccessDenied")
    })
  )

  it.live("a message can't forge the address that a trusted proxy gave", () =>
    Effect.gen(function* () {
      const policiesPath = folder({
        "a.cedar": 'permit (principal, action, resource) when { context.ip == "10.0.0.1" };'
      }).path()
      const server = yield* rpcServer(
        protocol,
        authLayer({ ...hs256, cedar: { policiesPath, trustedProxies: ["127.0.0.1"] } })
      )
      const from = (address) => rpcClient(protocol, server, { ...bearer(jwt()), "x-forwarded-for": address })
      expect(yield* (yield* from("10.0.0.1")).Me()).toBe("user:1")
      expect(
        yield* outcome((yield* from("10.0.0.2")).Me(undefined, { headers: { "x-forwarded-for": "10.0.0.1" } }))
      ).toBe("AccessDenied")
    })
  )
})
