import { homedir } from "node:os"
import { join } from "node:path"
import { RevocationLive, TokenAuth, TokenAuthLive } from "effect-token-auth"
import { describe, expect, onTestFinished, vi } from "vitest"
import { ambientRedisSettings } from "../../src/settings/redisSettings.js"
import { tokenTable, verifierSettings } from "../../src/settings/tokenSettings.js"
import { Effect, Layer } from "../effect/core.js"
import { it } from "../support/it.js"
import { authLayer, jwt, localToken, pairOf, secret } from "../support/tokens.js"
import { captureLogs, outcome, quietly, service, startupError, withEnv, withSettings } from "../support/world.js"

const live = Layer.provide(TokenAuthLive, RevocationLive)
const base = '[token]\nkey_path = "./keys/k"\n'
const files = { "keys/k": secret, "keys/rsa.pem": pairOf("RSA").publicPem }

const ask = (toml, token, variables) =>
  service(TokenAuth, live).pipe(
    Effect.flatMap((auth) => outcome(auth.authenticate(token))),
    withSettings(toml, files, variables),
    quietly
  )

/** Read, but with nothing loaded or connected. */
const settings = Effect.flatMap(tokenTable(undefined), verifierSettings)
const readOnly = Effect.andThen(settings, ambientRedisSettings)

const text = '# réglages\n[token]\nformat = "JWT"\nalgorithm = "rs256"\npublic_key_path = "keys/rsa.pem"\n'

it.live.each([
  ["UTF-8", text],
  ["a byte-order mark and CRLF", `\ufeff${text.replaceAll("\n", "\r\n")}`],
  ["UTF-16", Buffer.from(`\ufeff${text}`, "utf16le")],
  ["UTF-16 big-endian", Buffer.from(`\ufeff${text}`, "utf16le").swap16()]
])("reads a file saved as %s, with names in any letter case", ([, toml]) =>
  Effect.map(ask(toml, jwt({}, pairOf("RSA").privateKey, "RS256")), (found) => expect(found).toBe("ok"))
)

it.live("the environment wins over the file", () =>
  Effect.gen(function* () {
    const toml = `${base}audience = "file"`
    expect(yield* ask(toml, localToken({ aud: "file" }), { TOKEN_AUDIENCE: "a, b" })).toBe("TokenInvalid:audience")
    expect(yield* ask(toml, localToken({ aud: "b" }), { TOKEN_AUDIENCE: "a, b" })).toBe("ok")
    expect(yield* ask(toml, localToken({ aud: "file" }, Buffer.alloc(32, "a,")), { TOKEN_KEY: "a,".repeat(16) })).toBe(
      "ok"
    )
    expect(yield* ask(base, localToken(), { TOKEN_REQUIRE: '{"use":"access"}' })).toBe("TokenInvalid:claims")
    expect(yield* ask(base, localToken({ sub: undefined, oid: "o" }), { TOKEN_CLAIMS_SUB: "oid" })).toBe("ok")
  })
)

it.live("the environment alone is enough, and TOKEN_EXCLUDE_PATHS is a list", () =>
  Effect.gen(function* () {
    const auth = yield* service(TokenAuth, live)
    expect(["/a", "/b/x", "/c"].map((target) => auth.isPublic({ method: "GET", target }))).toEqual([true, true, false])
  }).pipe(withEnv({ TOKEN_KEY: secret.toString("hex"), TOKEN_EXCLUDE_PATHS: "/a,GET /b/*" }), quietly)
)

it.live("~/ is the home folder", () =>
  withSettings('[token]\nkey_path = "~/k"')(
    Effect.map(settings, ({ issuers }) => expect(issuers[0].keys.paths).toEqual([join(homedir(), "k")]))
  )
)

it.live.each([
  ['"500ms"', 500],
  ['"30s"', 30_000],
  ['"15m"', 900_000],
  ['"30 seconds"', 30_000],
  ['"1.5h"', 5_400_000],
  ["45", 45_000],
  ['"45"', 45_000],
  ["0", 0]
])("the duration %s is %i ms", ([written, millis]) =>
  withSettings(`${base}clock_tolerance = ${written}`)(
    Effect.map(settings, ({ issuers }) => expect(issuers[0].clockTolerance).toBe(millis))
  )
)

it.live("a file written for acton-service is read unchanged", () =>
  Effect.gen(function* () {
    expect(yield* readOnly).toMatchObject({
      onError: "deny",
      timeout: 500,
      prefix: "token:",
      topology: { nodes: [{ host: "cache", port: 6380 }] }
    })
  }).pipe(
    withSettings(`[service]\nname = "x"\n${base}format = "paseto"\nversion = "v4"\npurpose = "local"\npublic_paths = ["/public/"]
[redis]\nurl = "redis://cache:6380"\nmax_connections = 20\nconnection_timeout_secs = 10\nmax_retries = 5\nretry_delay_secs = 2\noptional = true\nlazy_init = true`)
  )
)

describe("start-up stops, naming the file, the key and the fix", () => {
  const stops = (toml, variables, program) =>
    Effect.flip(program).pipe(Effect.scoped, withSettings(toml, files, variables), quietly)

  it.live.each([
    ['audiance = "a"', "token.audiance", /the nearest is "audience"/],
    ['aud = "a"', "token.aud", /the nearest is "audience"/],
    ["excludePaths = []", "token.excludePaths", /the nearest is "exclude_paths"/],
    ['[token.claims]\nrole = "a"', "token.claims.role", /the nearest is "roles"/],
    ['audience = ""', "token.audience", /is empty/],
    ["audience = []", "token.audience", /is empty/],
    ["issuer = 5", "token.issuer", /must be a string/],
    ['version = "v2"', "token.version", /must be "v4"/],
    ['format = "jwt"\nalgorithm = "none"', "token.algorithm", /must be one of "RS256"/],
    ['algorithm = "HS256"', "token.algorithm", /set format = "jwt"/],
    ['format = "jwt"\npurpose = "local"', "token.purpose", /PASETO setting/],
    ['format = "jwt"\nalgorithm = ["RS256", "HS256"]', "token.algorithm", /mixes a shared secret/],
    ['key = "k"', "token.key", /together with token.key_path/],
    ['clock_tolerance = "soon"', "token.clock_tolerance", /such as "500ms"/],
    ["clock_tolerance = -1", "token.clock_tolerance", /duration/],
    ["cache_size = 1.5", "token.cache_size", /whole number/],
    ['exclude_paths = ["/a", "login"]', "token.exclude_paths[1]", /starts with "\/"/],
    ['exclude_paths = ["/public*"]', "token.exclude_paths[0]", /whole segment/],
    ['exclude_paths = ["/users/:id"]', "token.exclude_paths[0]", /whole segment/],
    ['exclude_paths = ["FETCH /a"]', "token.exclude_paths[0]", /method must be/],
    ['public_paths = [""]', "token.public_paths[0]", /is empty/],
    ['allowed_origins = ["wss://a.example"]', "token.allowed_origins[0]", /must be an origin/],
    ['allowed_origins = ["null"]', "token.allowed_origins[0]", /must be an origin/],
    ['allowed_origins = ["*"]', "token.allowed_origins[0]", /no wildcard/],
    ['realm = "a\\nb"', "token.realm", /printable/],
    ["[token.require]\nuse = []", "token.require.use", /is empty/],
    ['[[token.issuers]]\nkey_path = "k"', "token.key_path", /move it into the entries/],
    ['[redis]\nulr = "x"', "redis.ulr", /the nearest is "url"/],
    ["[redis]", "redis", /needs url/],
    ['[Redis]\nurl = "x"', "[Redis]", /must be written \[redis\]/],
    ["[cedar]", "cedar", /needs policies_path/],
    ['[cedar]\npolicy_path = "p"\nfail_open = true', "cedar.fail_open", /must be false/],
    ['[cedar]\npolicy_path = "p"\ntrusted_proxies = ["10.0.0.0/33"]', "cedar.trusted_proxies[0]", /address or a range/]
  ])("for %j", ([lines, setting, fix]) =>
    Effect.map(stops(base + lines, {}, Layer.build(live)), (error) => {
      expect(error).toMatchObject({
        _tag: "AuthConfigError",
        setting,
        file: expect.stringMatching(/config\.toml$/),
        message: expect.stringMatching(fix)
      })
      expect(error.message).toContain(`${setting} in ${error.file}`)
    })
  )

  it.live.each([
    ['[token]\npublic_key_path = "k"', /names a public key/],
    ['[token]\njwks_url = "http://keys.example/jwks"', /must use https/],
    ['[token]\njwks_url = "http://127.0.0.1.example/jwks"', /must use https/],
    ['[token]\njwks_url = "https://keys.example"\nalgorithm = "HS256"', /mixes a shared secret/],
    ['[token]\njwks_url = "https://keys.example"\nformat = "paseto"', /"jwt" or purpose = "public"/],
    ["[token]\ndiscovery = true", /needs issuer/],
    [`${base}[redis]\nurl = "http://cache"`, /must be redis:\/\//],
    [`${base}[redis]\nsentinels = ["a"]`, /needs name/],
    [`${base}[redis]\nurl = "a"\ncluster = ["b"]`, /together with/],
    [`${base}[redis]\ncluster = ["a"]\ncache = true`, /needs a single server/],
    [`${base}[redis]\nsentinels = ["a"]\nname = "m"\ncache = true`, /needs a single server/],
    ["[other]", /no \[token\] table.*shortest working file.*key_path = /s]
  ])("before any connection, for %j", ([toml, fix]) =>
    Effect.map(stops(toml, {}, readOnly), (error) => expect(error.message).toMatch(fix))
  )

  it.live("for a table with no key", () =>
    Effect.map(stops("[token]", {}, Layer.build(live)), (error) => expect(error.message).toMatch(/must name a key/))
  )

  it.live("for a syntax error, with its line", () =>
    Effect.map(stops(`${base}\nissuer = unquoted`, {}, readOnly), (error) =>
      expect(error).toMatchObject({ line: 4, message: expect.stringMatching(/config\.toml, line 4,/) })
    )
  )

  it.live.each(["TOKEN_AUDIENCE", "TOKEN_ISSUER", "REDIS_URL"])(
    "for an empty %s, which may be a template that was not filled in",
    (name) =>
      Effect.map(stops(base, { [name]: "" }, readOnly), (error) => expect(error.message).toMatch(`${name} is empty`))
  )

  it.live("for no settings at all, or a named file that is not there", () =>
    Effect.gen(function* () {
      expect((yield* withEnv({})(startupError(live))).message).toMatch(/does not exist.*shortest working file/s)
      expect(
        (yield* withEnv({ TOKEN_AUTH_CONFIG: "absent.toml", TOKEN_KEY: "k" })(startupError(live))).message
      ).toMatch(/absent\.toml does not exist/)
    }).pipe(quietly)
  )

  it.live("for a misspelt option in code", () =>
    Effect.map(startupError(authLayer({ key: secret, exclude_paths: [] })), (error) =>
      expect(error.message).toMatch(/option exclude_paths .* nearest is "excludePaths"/)
    )
  )
})

it.live("allow_http permits a key set on plain HTTP", () =>
  withSettings('[token]\njwks_url = "http://keys.example/jwks"\nallow_http = true')(
    Effect.map(settings, ({ issuers }) => expect(issuers[0].format).toBe("jwt"))
  )
)

it.live("a misspelt variable is warned of, and TOKEN_REQUIRE_… stops start-up", () => {
  const logs = captureLogs()
  onTestFinished(() => void vi.unstubAllEnvs())
  return Effect.gen(function* () {
    vi.stubEnv("TOKEN_AUDIANCE", "a").stubEnv("TOKEN_FOR_SOMETHING_ELSE", "a")
    yield* settings
    expect(logs.lines).toEqual([expect.stringMatching(/TOKEN_AUDIANCE .* nearest is TOKEN_AUDIENCE/)])
    vi.stubEnv("TOKEN_REQUIRE_USE", "access")
    expect((yield* Effect.flip(settings)).setting).toBe("TOKEN_REQUIRE_USE")
  }).pipe(withSettings(base), logs.provide)
})

it.live("a list of issuers points to [[token.issuers]], which then takes both", () =>
  Effect.gen(function* () {
    for (const [toml, variables] of [[`${base}issuer = ["a", "b"]`], [base, { TOKEN_ISSUER: '["a","b"]' }]])
      expect((yield* Effect.flip(ask(toml, "", variables))).message).toContain("[[token.issuers]]")
    const entries = ["a", "b"].map((name) => `[[token.issuers]]\nkey_path = "keys/k"\nissuer = "${name}"\n`).join("")
    const answers = yield* Effect.forEach(["a", "b", "c"], (iss) => ask(entries, localToken({ iss })))
    expect(answers).toEqual(["ok", "ok", "TokenInvalid:issuer"])
  })
)

it.live("acton-service's old [jwt] table says what to rename, which then works", () => {
  const [logs, keys] = [captureLogs(), 'public_key_path = "keys/rsa.pem"\nalgorithm = "RS256"\n']
  return Effect.gen(function* () {
    const token = jwt({}, pairOf("RSA").privateKey, "RS256")
    expect((yield* Effect.flip(ask(`[jwt]\n${keys}`, token))).message).toMatch(
      /rename it to \[token\] and add format = "jwt"/
    )
    expect(yield* ask(`[token]\nformat = "jwt"\n${keys}`, token)).toBe("ok")

    yield* withSettings(`${base}[jwt]\n${keys}`)(settings)
    expect(logs.matching(/^WARN/)).toEqual([])
    yield* withSettings(`[jwt]\n${keys}`, {}, { TOKEN_KEY: "k" })(settings)
    expect(logs.matching(/^WARN/)).toEqual([expect.stringMatching(/\[jwt\] is not read/)])
  }).pipe(logs.provide)
})
