import { RevocationLive, RevocationMemory, TokenAuthLive } from "effect-token-auth"
import { expect, onTestFinished, vi } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { it } from "../support/it.js"
import { secret } from "../support/tokens.js"
import { captureLogs, quietly, startupError, withSettings } from "../support/world.js"

const live = Layer.provide(TokenAuthLive, RevocationLive)
const base = '[token]\nkey_path = "k"\n'
const files = { k: secret }

it.live.each([
  [`${base}[reddis]\nurl = "redis://cache"`, "[reddis]", "[redis]", {}],
  [`${base}[Rediss]\nurl = "redis://cache"\nmax_connections = 2`, "[Rediss]", "[redis]", {}],
  [`${base}[erdsi]\nurl = "redis://cache"`, "[erdsi]", "[redis]", {}],
  [`${base}[red]\nurl = "redis://cache"`, "[red]", "[redis]", {}],
  [`reddis.url = "redis://cache"\n${base}`, "[reddis]", "[redis]", {}],
  [`${base}[ceder]\npolicies_path = "p"`, "[ceder]", "[cedar]", {}],
  [`${base}[ceder]\npolicies_path = "p"`, "[ceder]", "[cedar]", { CEDAR_ENABLED: "false" }],
  ['[tokn]\nkey_path = "k"', "[tokn]", "[token]", {}],
  ['[tokn]\naudience = "api"', "[tokn]", "[token]", { TOKEN_KEY: secret.toString("hex") }],
  ['[tokens.require]\ntoken_use = "access"', "[tokens]", "[token]", { TOKEN_KEY: secret.toString("hex") }]
])("a misspelt table stops start-up: %j", ([toml, written, meant, variables]) =>
  Effect.map(quietly(withSettings(toml, files, variables)(startupError(live))), (error) => {
    expect(error).toMatchObject({ _tag: "AuthConfigError", setting: written })
    expect(error.message).toContain(meant)
  })
)

const warningsFor = (tables) => {
  const logs = captureLogs()
  return Layer.build(live).pipe(
    withSettings(base + tables, files),
    logs.provide,
    Effect.map(() => logs.matching(/^WARN/))
  )
}

it.live.each([
  ['[tokn]\naudience = "api"', /\[tokn\].*\[token\]/],
  ['[cedar]\nenabled = false\n[ceder]\npolicies_path = "p"', /\[ceder\].*\[cedar\]/],
  ["[reddis]", /\[reddis\].*\[redis\]/]
])("beside the right one, or empty, it is a warning: %j", ([tables, warning]) =>
  Effect.map(warningsFor(tables), (found) => expect(found).toEqual([expect.stringMatching(warning)]))
)

it.live.each([
  '[media]\nurl = "https://cdn.example"\nmax_width = 800',
  "[tokens]\nper_minute = 60",
  '[cache]\nurl = "redis://cache"',
  '[redis_b]\nconstructor = "x"',
  '[session]\nmax_lifetime = 60\nsecret = "x"',
  "[store]",
  '[redisapp]\nurl = "redis://cache"',
  '[app.reddis]\nurl = "redis://cache"'
])("an app's own table stays free: %j", (tables) =>
  Effect.map(warningsFor(tables), (found) => expect(found).toEqual([]))
)

it.live.each([
  ["[session]\nnot_before = 2020-01-02T03:00:00Z", /\[session\].*no effect.*\[token\.session\]/],
  ['[store]\npath = "auth.db"', /\[store\].*no effect.*\[token\.store\]/]
])("a table of ours that stands a level too high is a warning: %j", ([tables, warning]) =>
  Effect.map(warningsFor(tables), (found) => expect(found).toEqual([expect.stringMatching(warning)]))
)

it.live("so is a session's variable without SESSION", () => {
  vi.stubEnv("TOKEN_NOT_BEFORE", "2020-01-02T03:00:00Z")
  onTestFinished(() => void vi.unstubAllEnvs())
  return Effect.map(warningsFor(""), (found) =>
    expect(found).toEqual([expect.stringMatching(/TOKEN_NOT_BEFORE.*TOKEN_SESSION_NOT_BEFORE/)])
  )
})

it.live.each([
  ["not_before = 2020-01-02T03:00:00Z", "[token.session]"],
  ['path = "auth.db"', "[token.store]"]
])("such a key in [token] stops start-up, until it is where the message says: %j", ([line, table]) =>
  Effect.gen(function* () {
    expect((yield* withSettings(base + line, files)(startupError(live))).message).toContain(`belongs in ${table}`)
    const mended = withSettings(`${base}${table}\n${line}`, files)
    yield* mended(Layer.build(Layer.provide(TokenAuthLive, RevocationMemory)))
  })
)
