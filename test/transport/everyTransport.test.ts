import { Revocation, RevocationControl, RevocationTest, TokenAuth, TokenExpired } from "effect-token-auth"
import { describe, expect } from "vitest"
import { Context, DateTime, Effect, Layer } from "../effect/core.js"
import { it } from "../support/it.js"
import { flipBit, hs256, inAnHour, jwt, localToken, secret } from "../support/tokens.js"
import { transports } from "../support/transports.js"
import { folder, metricCount } from "../support/world.js"

const policies = `
permit (principal, action in [Action::"GET /me", Action::"RPC Me", Action::"/test.Account/Me"], resource)
when { context.ip == "127.0.0.1" };
permit (principal, action == Action::"GET /me", resource) when { !(context has ip) };
forbid (principal, action, resource) when { principal.roles.contains("banned") };`

const formats = [
  ["PASETO", { key: secret }, localToken, "2020-01-01T00:00:00Z"],
  ["JWT", hs256, jwt, Date.UTC(2020, 0) / 1000]
]

describe.each(Object.entries(transports))("%s", (name, connect) => {
  it.live.each(formats)("decides the same on %s", ([, options, token, longAgo]) =>
    Effect.gen(function* () {
      const cedar = { policiesPath: folder({ "a.cedar": policies }).path() }
      const services = yield* Layer.build(Layer.provideMerge(TokenAuth.layer({ ...options, cedar }), RevocationTest))
      const ask = yield* connect(Layer.succeedContext(services))
      const transport = /^g?RPC/.exec(name)?.[0].toLowerCase() ?? "http"
      const refused = (sent, error, code, outcome) =>
        Effect.gen(function* () {
          const before = metricCount("token_auth_decisions_total", { transport, outcome })
          const found = yield* Effect.flip(ask(sent))
          expect(found).toMatchObject(transport === "grpc" ? { ...error, code } : error)
          expect(metricCount("token_auth_decisions_total", { transport, outcome }) - before).toBe(1)
          return found
        })

      expect(yield* ask(token({ sub: "user:7" }))).toBe("user:7")
      yield* refused(undefined, { _tag: "TokenMissing" }, "UNAUTHENTICATED", "missing")
      yield* refused(flipBit(token()), { _tag: "TokenInvalid", reason: "signature" }, "UNAUTHENTICATED", "invalid")
      yield* refused(token({ roles: ["banned"] }), { _tag: "AccessDenied" }, "PERMISSION_DENIED", "denied")

      const expired = yield* refused(token({ exp: longAgo }), { _tag: "TokenExpired" }, "UNAUTHENTICATED", "expired")
      if (transport !== "grpc") {
        expect(expired).toBeInstanceOf(TokenExpired)
        expect(DateTime.formatIso(expired.expiredAt)).toBe("2020-01-01T00:00:00.000Z")
      }

      const session = token({ jti: "session" })
      expect(yield* ask(session)).toBe("user:1")
      yield* Context.get(services, Revocation).revoke({ jti: "session", exp: inAnHour() }, { reason: "private" })
      expect((yield* refused(session, { _tag: "TokenRevoked" }, "UNAUTHENTICATED", "revoked")).reason).toBeUndefined()

      yield* Context.get(services, RevocationControl).setOutage(true)
      yield* refused(token(), { _tag: "RevocationUnavailable" }, "UNAVAILABLE", "unavailable")
    })
  )
})
