import { createHash } from "node:crypto"
import { Revocation, RevocationMemory, TokenAuth, TokenAuthLive } from "effect-token-auth"
import { describe, expect } from "vitest"
import { firstToken } from "../../src/formats/tokens/refreshToken.js"
import { Context, Effect, Fiber, Layer, TestClock } from "../effect/core.js"
import { commandLine } from "../support/cli.js"
import { nodeServer } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, flipBit, hs256, inAnHour, jwt, localToken, secret } from "../support/tokens.js"
import {
  captureLogs,
  eventually,
  folder,
  outcome,
  quietly,
  service,
  startupError,
  withSettings
} from "../support/world.js"

const active = { active: true, sub: "user:1", aud: "api", exp: inAnHour() }

/** An endpoint that says `answer` of every token, unless `respond` does otherwise. */
const endpoint = Effect.gen(function* () {
  const provider = { asked: [], logins: [], answer: active, respond: undefined }
  const { url } = yield* nodeServer(async (request, response) => {
    const token = new URLSearchParams((await request.toArray()).join("")).get("token")
    provider.asked.push(token)
    provider.logins.push(atob(request.headers.authorization?.slice(6) ?? ""))
    const send = (answer = provider.answer) => response.end(JSON.stringify(answer))
    if (provider.respond === undefined) send()
    else provider.respond({ response, token, send })
  })
  return Object.assign(provider, { url, settings: { url, clientId: "api", clientSecret: "PLANTED" } })
})

const start = (more = {}, introspection = {}) =>
  Effect.gen(function* () {
    const provider = yield* endpoint
    const context = yield* Layer.build(
      authLayer({ audience: "api", introspection: { ...provider.settings, ...introspection }, ...more })
    )
    const { authenticate } = Context.get(context, TokenAuth)
    return Object.assign(provider, { context, authenticate, ask: (token = "opaque") => outcome(authenticate(token)) })
  })

it.live.each([
  [{ active: false }, "signature"],
  [{ active: "true" }, "signature"],
  [{ active: 1 }, "signature"],
  [{ active: undefined }, "signature"],
  [{ aud: undefined }, "audience"],
  [{ aud: ["other"] }, "audience"],
  [{ exp: undefined }, "claims"],
  [{ sub: undefined }, "claims"],
  [{ iss: "https://other" }, "issuer"],
  [{ nbf: inAnHour() }, "not-yet-valid"],
  [{ token_type: "refresh_token" }, "claims"],
  [{ token_use: "refresh_token" }, "claims"],
  [{ typ: "Refresh" }, "claims"],
  [{ token_type: "DPoP" }, "claims"],
  [{ cnf: { jkt: "a" } }, "claims"]
])("an answer with %j is refused", ([change, reason]) =>
  Effect.gen(function* () {
    const provider = yield* start({ issuer: "https://issuer" })
    provider.answer = { ...active, ...change }
    expect(yield* provider.ask()).toBe(`TokenInvalid:${reason}`)
  })
)

it.live("claim mapping, require and revocation work as for a JWT, and the token is never its own id", () =>
  Effect.gen(function* () {
    const provider = yield* start({
      issuer: "https://issuer",
      audience: undefined,
      require: { client_id: "app" },
      claims: { perms: "scope" }
    })
    provider.answer = { active: true, exp: active.exp, client_id: "app", scope: "a b", jti: "one" }
    const [one, two] = [yield* provider.authenticate("one"), yield* provider.authenticate("two")]
    expect(one).toMatchObject({
      sub: "client:app",
      iss: "https://issuer",
      perms: ["a", "b"],
      tokenId: createHash("sha256").update("one").digest("hex")
    })
    expect([JSON.stringify(one).includes('"one"'), two.tokenId]).toEqual([false, "one"])

    provider.answer = { ...provider.answer, jti: undefined }
    yield* Context.get(provider.context, Revocation).revoke(yield* provider.authenticate("three"))
    expect([yield* provider.ask("three"), yield* provider.ask("four")]).toEqual(["TokenRevoked", "ok"])
    provider.answer = { ...provider.answer, client_id: "other" }
    expect(yield* provider.ask("five")).toBe("TokenInvalid:claims")
  })
)

describe("an answer without sub", () => {
  const answering = (claims, members) =>
    Effect.map(start({ claims }), (provider) =>
      Object.assign(provider, { answer: { ...active, sub: undefined, client_id: "web", ...members } })
    )

  it.live.each([
    [{ sub: ["sub", "username"] }, { username: "ada" }, "ada"],
    [{ sub: ["sub", "username"] }, { sub: "", username: "ada" }, "ada"],
    [{ sub: ["sub", "ext.id"] }, { ext: { id: 7 } }, "7"],
    [{ sub: ["sub", "username"] }, {}, "client:web"],
    [{ sub: ["sub", "client_id"] }, {}, "client:web"],
    [{ sub: "client_id" }, {}, "web"],
    [{}, { username: "", email: null }, "client:web"]
  ])("under the mapping %j has its subject", ([claims, members, sub]) =>
    Effect.gen(function* () {
      expect((yield* (yield* answering(claims, members)).authenticate("opaque")).sub).toBe(sub)
    })
  )

  it.live.each([
    ["username", {}, { username: "ada" }],
    ["username", { sub: ["sub", "client_id"] }, { username: "ada" }],
    ["user_name", {}, { user_name: "ada" }],
    ["userId", {}, { userId: "ada" }],
    ["ext.Username", {}, { ext: { Username: "ada" } }],
    ["user_id", { sub: ["sub", "username"] }, { user_id: 7 }],
    ["ext.login", { username: "ext.login" }, { ext: { login: "ada" } }]
  ])("that names a user in %s is never the client's, and the advice works", ([member, claims, members]) =>
    Effect.gen(function* () {
      const error = yield* Effect.flip((yield* answering(claims, members)).authenticate("opaque"))
      const advised = JSON.parse(/sub = (.*) }/.exec(error.detail)[1])
      expect([error.reason, advised]).toEqual(["claims", ["sub", member]])
      const { sub } = yield* (yield* answering({ sub: advised }, members)).authenticate("opaque")
      expect(sub).toBeOneOf(["ada", "7"])
    })
  )
})

describe("the cache", () => {
  it.effect(
    "concurrent calls share one request, whose answer serves until cache or exp, and no other token's with it",
    () =>
      Effect.gen(function* () {
        const provider = yield* start()
        provider.answer = { ...active, exp: 70 }
        expect(yield* Effect.all(Array(20).fill(provider.ask("a")), { concurrency: 20 })).toEqual(Array(20).fill("ok"))
        const after = (time, token) => Effect.andThen(TestClock.adjust(time), provider.ask(token))
        expect([yield* after(29_999, "a"), yield* after(0, "b"), provider.asked.join("")]).toEqual(["ok", "ok", "ab"])
        expect([yield* after(1, "a"), yield* after(0, "b"), provider.asked.join("")]).toEqual(["ok", "ok", "aba"])
        expect([yield* after(39_000, "a"), yield* after(1000, "a")]).toEqual(["ok", "TokenExpired"])
      })
  )

  it.effect("an answer's age counts from the question, and an outage does not prolong it", () =>
    Effect.gen(function* () {
      const provider = yield* start()
      const held = []
      provider.respond = ({ send }) => held.push(send)
      const asking = yield* Effect.forkChild(provider.ask())
      yield* eventually(() => held.length > 0)
      yield* TestClock.adjust("30 seconds")
      held[0]()
      provider.respond = ({ response }) => response.writeHead(500).end()
      expect([yield* Fiber.join(asking), yield* provider.ask()]).toEqual(["ok", "KeysUnavailable"])
    }).pipe(quietly)
  )

  it.effect("with cache = 0, each call asks", () =>
    Effect.gen(function* () {
      const provider = yield* start({}, { cache: 0 })
      expect([yield* provider.ask(), yield* provider.ask(), provider.asked.length]).toEqual(["ok", "ok", 2])
    })
  )
})

it.effect("junk causes 16 calls at a time, and holds up neither a cached token nor its renewal", () =>
  Effect.gen(function* () {
    const provider = yield* start({ jwksTimeout: "50 seconds" })
    yield* provider.ask("good")
    const held = []
    provider.respond = ({ token, send }) => (token === "good" ? send() : held.push(send))
    let refusedAtOnce = 0
    const junk = (index) =>
      Effect.map(provider.ask(`junk${index}`), (status) => status === "KeysUnavailable" && refusedAtOnce++)
    yield* Effect.forkChild(Effect.forEach(Array(1100).keys(), junk, { concurrency: "unbounded" }))
    yield* eventually(() => held.length === 16 && refusedAtOnce === 84)
    expect([yield* provider.ask("good"), provider.asked.length]).toEqual(["ok", 17])

    yield* TestClock.adjust("30 seconds")
    const renewal = yield* Effect.forkChild(provider.ask("good"))
    yield* Effect.promise(() => new Promise(setImmediate))
    held[0]({ active: false })
    expect([yield* Fiber.join(renewal), provider.asked[17]]).toEqual(["ok", "good"])
  }).pipe(quietly)
)

describe("beside other issuers", () => {
  it.live.each([
    [
      "a named JWT issuer",
      { ...hs256, issuer: "ours" },
      [jwt({ iss: "ours", exp: 1 }), flipBit(jwt({ iss: "ours" })), jwt({ iss: "a third" })]
    ],
    ["one without a name", hs256, [flipBit(jwt()), flipBit(jwt({ iss: "any" }))]],
    [
      "the provider's own JWTs",
      { ...hs256, issuer: "https://issuer" },
      [jwt({ iss: "https://issuer" }, secret, "HS256", { typ: "logout+jwt" })]
    ],
    ["PASETO", { key: secret }, [flipBit(localToken()), localToken({ sub: "" }), `"${localToken()}"`]]
  ])("a token of %s, or a refresh token of ours, is never sent", ([, other, tokens]) =>
    Effect.gen(function* () {
      const provider = yield* endpoint
      const issuers = [{ issuer: "https://issuer", audience: "api", introspection: provider.settings }, other]
      const { authenticate } = yield* service(TokenAuth, authLayer({ issuers }))
      for (const token of [...tokens, firstToken()[0].text, "two words"])
        expect(yield* outcome(authenticate(token))).toMatch(/^Token/)
      const own = other.key === secret && other.format === undefined ? localToken() : jwt({ iss: other.issuer })
      expect([yield* outcome(authenticate(own)), yield* outcome(authenticate("opaque")), provider.asked]).toEqual([
        "ok",
        "ok",
        ["opaque"]
      ])
    })
  )

  it.live("two that are asked get a warning", () =>
    Effect.gen(function* () {
      const [{ settings }, logs] = [yield* endpoint, captureLogs()]
      yield* logs.provide(
        Layer.build(authLayer({ issuers: Array(2).fill({ audience: "api", introspection: settings }) }))
      )
      expect(logs.lines).toEqual([expect.stringMatching(/^WARN.*shown the others' tokens/)])
    })
  )
})

describe("a provider that fails", () => {
  it.live.each([
    ["status 500", (response) => response.writeHead(500).end(JSON.stringify(active))],
    ["set url", (response) => response.writeHead(307, { location: "/elsewhere" }).end()],
    ["other than a JSON object", (response) => response.end("<html>")],
    ["more than 1 MiB", (response) => response.end(JSON.stringify({ ...active, padding: "x".repeat(1 << 20) }))],
    ["no answer", (response) => response.destroy()],
    ["timed out", () => {}]
  ])("with %s gives 503 and one log line, and then serves again", ([cause, fail]) => {
    const logs = captureLogs()
    return Effect.gen(function* () {
      const provider = yield* start({ jwksTimeout: cause === "timed out" ? 300 : 30_000 })
      provider.respond = ({ response }) => fail(response)
      expect([yield* provider.ask("PLANTED"), yield* provider.ask("PLANTED")]).toEqual([
        "KeysUnavailable",
        "KeysUnavailable"
      ])
      provider.respond = undefined
      yield* eventually(Effect.map(provider.ask(), (status) => status === "ok"))
      expect([logs.matching(/^WARN/), logs.matching(/PLANTED/)]).toEqual([[expect.stringContaining(cause)], []])
    }).pipe(logs.provide)
  })

  it.effect("is left alone for as long as Retry-After asks", () =>
    Effect.gen(function* () {
      const provider = yield* start()
      provider.respond = ({ response }) => response.writeHead(429, { "retry-after": "10" }).end()
      expect([yield* provider.ask(), yield* provider.ask(), provider.asked.length]).toEqual([
        "KeysUnavailable",
        "KeysUnavailable",
        1
      ])
      provider.respond = undefined
      yield* TestClock.adjust("10 seconds")
      expect(yield* provider.ask()).toBe("ok")
    }).pipe(quietly)
  )
})

describe("settings", () => {
  const live = Layer.provide(TokenAuthLive, RevocationMemory)
  const table = (lines, url = "https://127.0.0.1:1/") =>
    `[token.introspection]\nurl = "${url}"\nclient_id = "api"\n${lines}`

  it.live.each([
    [`[token]\n${table('client_secret = "PLANTED"')}`, /needs audience or require/],
    [`[token]\naudience = "a"\n${table("")}`, /needs client_secret or client_secret_path/],
    [`[token]\naudience = "a"\n${table('client_secret = "PLANTED"', "http://provider.invalid/")}`, /must use https/],
    [`[token]\naudience = "a"\nkey = "k"\n${table('client_secret = "PLANTED"')}`, /give each an entry/],
    [`[token]\naudience = "a"\n${table('client_secret_path = "PLANTED secret"')}`, /not shown.*does not exist/],
    [`[token]\naudience = "a"\n${table('client_secrt = "PLANTED"')}`, /nearest is "client_secret"/],
    [
      '[token]\naudience = "a"\n[token.introspection]\nclient_id = "a"\nclient_secret = "PLANTED"',
      /needs url, or an issuer/
    ]
  ])("a slip stops start-up, case %#", ([toml, message]) =>
    Effect.gen(function* () {
      const error = yield* withSettings(toml)(startupError(live))
      expect([error.message, JSON.stringify(error)]).toEqual([
        expect.stringMatching(message),
        expect.not.stringContaining("PLANTED")
      ])
    })
  )

  it.live("metadata that names another issuer stops start-up, with what to set", () =>
    Effect.gen(function* () {
      const provider = yield* endpoint
      provider.answer = { issuer: "https://public", introspection_endpoint: "https://public/ask" }
      const options = { issuer: provider.url, audience: "api", introspection: { ...provider.settings, url: undefined } }
      expect((yield* startupError(authLayer(options))).message).toContain(
        `url = "${provider.url}/ask" and issuer = "https://public"`
      )
    })
  )

  it.live("the secret comes from a variable over the file, or from a file that may change", () =>
    Effect.gen(function* () {
      const [provider, { path, write }] = [yield* endpoint, folder({ secret: "first\r\n" })]
      const toml = `[token]\naudience = "api"\nreload_interval = "20ms"\n${table(`cache = 0\nclient_secret_path = "${path("secret")}"`, provider.url)}`
      const loginOf = ({ authenticate }) => Effect.map(authenticate("opaque"), () => provider.logins.at(-1))
      const fromVariable = yield* withSettings(
        toml,
        {},
        { TOKEN_INTROSPECTION_CLIENT_SECRET: "a b:c" }
      )(service(TokenAuth, live))
      const fromFile = yield* withSettings(toml)(service(TokenAuth, live))
      expect([yield* loginOf(fromVariable), yield* loginOf(fromFile)]).toEqual(["api:a+b%3Ac", "api:first"])
      write("secret", "second")
      yield* eventually(Effect.map(loginOf(fromFile), (login) => login === "api:second"))
    }).pipe(quietly)
  )

  const run = commandLine()

  it.live("inspect and check ask the provider too", () =>
    Effect.gen(function* () {
      const provider = yield* endpoint
      const cwd = folder({
        "config.toml": `[token]\naudience = "api"\n${table('client_secret = "PLANTED"', provider.url)}`
      }).path()
      const both = Effect.promise(() => Promise.all([run(cwd, ["inspect", "opaque"]), run(cwd, ["check"])]))
      expect(yield* both).toMatchObject([
        { status: 0, stdout: expect.stringContaining('"sub": "user:1"') },
        { status: 0, stdout: expect.stringContaining("answers introspection") }
      ])
      provider.respond = ({ response }) => response.writeHead(401).end()
      const refused = yield* both
      expect([refused.map(({ status }) => status), JSON.stringify(refused).includes("PLANTED")]).toEqual([
        [4, 3],
        false
      ])
    })
  )
})
