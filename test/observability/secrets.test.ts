import { inspect } from "node:util"
import {
  AuthAudit,
  authMiddleware,
  CurrentClaims,
  claimsAs,
  Revocation,
  RevocationLive,
  requireRole,
  TokenAuth,
  TokenAuthLive
} from "effect-token-auth"
import { expect, inject } from "vitest"
import { Cause, Context, Effect, Layer, metricSnapshot, Schema } from "../effect/core.js"
import { echo, HttpMiddleware, HttpServer, HttpServerResponse, routes } from "../effect/http.js"
import { bearer, listen } from "../support/http.js"
import { it } from "../support/it.js"
import { keyProvider } from "../support/provider.js"
import { startRedis } from "../support/redis.js"
import { recordSpans } from "../support/spans.js"
import { flipBit, jwt, localToken, pairOf } from "../support/tokens.js"
import { offering, transports } from "../support/transports.js"
import { captureLogs, eventually, folder, running, startupError, withEnv, withSettings } from "../support/world.js"

const key = Buffer.from("PLANTED-KEY-0123456789-abcdefghi")
const password = "PLANTED-PASSWORD"
const { privatePem, privateKey } = pairOf("P-256")

const tokens = {
  good: localToken({ note: "PLANTED-NOTE" }, key),
  cookie: localToken({ sub: "user:2" }, key),
  forged: flipBit(localToken({}, key)),
  expired: localToken({ exp: "2020-01-01T00:00:00Z" }, key),
  wrongClaims: localToken({ roles: "PLANTED-CLAIM" }, key),
  banned: localToken({ roles: ["banned"] }, key),
  revoked: localToken({ jti: "r" }, key),
  garbage: "PLANTED-GARBAGE",
  oversized: "PLANTED-".repeat(400),
  keysDown: jwt({ iss: "provider" }, privateKey, "ES256")
}

const planted = [
  "PLANTED",
  ...["hex", "base64url"].map((encoding) => key.toString(encoding).slice(0, 24)),
  inspect(key).slice(8, 30),
  privatePem.slice(40, 70),
  ...Object.values(tokens).map((token) => token.slice(-30))
]

const router = routes({
  "* /me": Effect.as(CurrentClaims, HttpServerResponse.empty()),
  "GET /health": Effect.as(CurrentClaims, HttpServerResponse.empty()),
  "GET /socket": Effect.as(Effect.ignore(Effect.flatten(echo)), HttpServerResponse.empty()),
  "GET /admin": requireRole("admin"),
  "GET /typed": claimsAs(Schema.Struct({ note: Schema.Number })),
  "POST /logout": Effect.flatMap(Effect.all([Revocation, CurrentClaims]), ([{ revoke }, claims]) =>
    Effect.as(revoke(claims), HttpServerResponse.empty())
  )
})

const live = Layer.provideMerge(TokenAuthLive, RevocationLive)

it.live.skipIf(!inject("hasRedis"))(
  "no key, token, cookie, offered protocol or Redis password reaches a log, span, metric, audit event, error or response",
  () => {
    const logs = captureLogs()
    const [{ spans, layer: recording }, events, responses, errors] = [recordSpans(), [], [], []]
    const keepError = (error) =>
      errors.push(error, JSON.stringify(error), Cause.pretty(Cause.fail(error), { renderErrorCause: true }))

    return Effect.gen(function* () {
      const redis = yield* running(() => startRedis([`requirepass ${password}`]))
      const provider = Object.assign(yield* keyProvider([]), { answer: (response) => response.writeHead(500).end() })
      const { path, write } = folder({
        key,
        "a.cedar": 'permit (principal, action, resource) unless { principal.roles.contains("banned") };',
        "config.toml": `[token]\ncookie = "session"\nsubprotocol = true\nlog_refusals = true\nmax_token_bytes = 2000\n[[token.issuers]]\nkey_path = "key"\nreload_interval = "20ms"
[[token.issuers]]\njwks_url = "${provider.jwksUrl}?key=PLANTED-QUERY"\nissuer = "provider"\naudience = "a"\n[cedar]\npolicies_path = "a.cedar"`
      })
      const withPassword = (given) =>
        withEnv({
          TOKEN_AUTH_CONFIG: path("config.toml"),
          REDIS_URL: `redis://:${given}@127.0.0.1:${redis.port}`,
          REDIS_TIMEOUT: "5s"
        })
      const context = yield* withPassword(password)(
        Layer.build(
          Layer.provideMerge(
            live,
            AuthAudit.layer((event) => Effect.sync(() => events.push(event)))
          )
        )
      )
      // A web handler has a runtime of its own.
      const services = Layer.merge(Layer.succeedContext(context), logs.layer)
      const { send, url } = yield* listen(
        Layer.provide(HttpServer.serve(authMiddleware(router), HttpMiddleware.logger), services)
      )
      const request = (...args) => Effect.map(send(...args), ({ text }) => responses.push(text))
      const asks = [
        Context.get(context, TokenAuth).authenticate,
        ...(yield* Effect.forEach(Object.values(transports), (connect) => connect(services)))
      ]

      const everyPath = Effect.gen(function* () {
        yield* request("POST /logout", bearer(tokens.revoked))
        for (const line of ["GET /health", "GET /admin", "GET /typed", "GET /nowhere"])
          yield* request(line, bearer(tokens.good))
        for (const token of [undefined, ...Object.values(tokens)]) {
          for (const method of ["GET", "POST"]) yield* request(`${method} /me`, { cookie: `session=${token}` })
          for (const path of ["/socket", "/health", "/nowhere"])
            responses.push((yield* offering(url + path, [`bearer.${token}`, "chat"])).text)
          // The clients' own spans hold what they send, and are not the server's.
          for (const ask of asks)
            yield* Effect.catch(Effect.withTracerEnabled(ask(token), false), (error) =>
              Effect.sync(() => keepError(error))
            )
        }
      })

      yield* everyPath
      write("key", `${key.toString("hex")}00\n`)
      yield* eventually(() => logs.matching(/last good keys/).length > 0)
      write("key", key)
      yield* withPassword("PLANTED-WRONG")(Effect.scoped(Layer.build(live)))
      yield* Effect.promise(redis.kill)
      yield* everyPath

      for (const toml of [
        `[token]\nkey = "${key}!!!"`,
        `[token]\nkey = "${key}" oops`,
        `[token]\nkey = ${key}`,
        `[token]\nkye = "${key}"`,
        `[token]\n${key} = ""`,
        `[token]\nformat = "${key}"`,
        `[token]\nkey_path = "${key.toString("hex")}"`,
        `[token]\nkey_path = "${key.toString("base64")}"`,
        `[token]\nkey_path = "${key.toString("base64url")}"`,
        `[token]\nkey_path = "k4.local.${key.toString("base64url")}"`,
        `[token]\nformat = "jwt"\npublic_key_path = """${privatePem}"""`,
        `[token]\nformat = "jwt"\nkey = """${privatePem}"""`,
        `[token]\nformat = "jwt"\nkey = '{"k":"${key}"'`,
        `[token]\njwks_url = "https://user:${password}@127.0.0.1/"`,
        `[redis]\nurl = "redis://:${password}@127.0.0.1:port"`
      ])
        keepError(yield* withSettings(toml)(startupError(live)))

      expect(new Set(events.map(({ outcome }) => outcome)).size).toBe(7)
      expect(
        new Set(logs.matching(/^INFO effect-token-auth: refused/).map((line) => /(?<=: )[A-Z]\w+/.exec(line)[0])).size
      ).toBe(7)
      expect(events.filter(({ detail }) => detail?.includes('"note"'))).toHaveLength(1)
      expect(logs.matching(/refused the user name or password/)).toHaveLength(1)
      const places = {
        logs: logs.lines,
        spans: spans.map(({ name, attributes, events, status }) => ({
          name,
          attributes,
          events,
          failure: status.exit?.cause && Cause.pretty(status.exit.cause, { renderErrorCause: true })
        })),
        metrics: metricSnapshot(),
        events,
        responses,
        errors
      }
      for (const [place, found] of Object.entries(places)) {
        expect(found.length, place).toBeGreaterThan(10)
        const text = inspect(found, {
          depth: 12,
          maxArrayLength: null,
          maxStringLength: null,
          showHidden: place === "errors",
          breakLength: Number.POSITIVE_INFINITY
        })
        for (const secret of planted)
          expect(
            text.includes(secret) && text.substr(Math.max(0, text.indexOf(secret) - 300), 400),
            `${secret} in ${place}`
          ).toBe(false)
      }
    }).pipe(Effect.provide(recording), logs.provide)
  }
)
