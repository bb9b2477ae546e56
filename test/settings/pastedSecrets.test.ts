import { inspect } from "node:util"
import { RevocationLive, TokenAuthLive } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { expect } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { commandLine } from "../support/cli.js"
import { it } from "../support/it.js"
import { authLayer, secret } from "../support/tokens.js"
import { folder, quietly, startupError, withEnv, withSettings } from "../support/world.js"

const cli = commandLine()
const live = Layer.provide(TokenAuthLive, RevocationLive)

/** Each gives the start-up error for a path setting with this value. */
const settings = {
  key_path: (value) => withSettings(`[token]\nkey_path = ${JSON.stringify(value)}`)(startupError(live)),
  "a list": (value) =>
    withSettings(`[[token.issuers]]\nkey_path = ["k", ${JSON.stringify(value)}]`, { k: secret })(startupError(live)),
  TOKEN_KEY_PATH: (value) => withSettings("", {}, { TOKEN_KEY_PATH: value })(startupError(live)),
  TOKEN_AUTH_CONFIG: (value) => withEnv({ TOKEN_AUTH_CONFIG: value })(startupError(live)),
  CEDAR_POLICIES_PATH: (value) =>
    withSettings('[token]\nkey_path = "k"', { k: secret }, { CEDAR_POLICIES_PATH: value })(startupError(live)),
  schemaPath: (value) =>
    startupError(authLayer({ key: secret, cedar: { policiesPath: folder({ p: "" }).path("p"), schemaPath: value } })),
  ca_path: (value) =>
    withSettings(`[redis]\nurl = "redis://127.0.0.1:1"\nca_path = ${JSON.stringify(value)}`)(
      startupError(RevocationLive)
    ),
  publicKeyPath: (value) => startupError(authLayer({ format: "jwt", publicKeyPath: value })),
  "the issuer's keyPath": (value) => startupError(TokenIssuer.layer({ keyPath: value }))
}

const passphrases = [
  "zebra",
  "correct zebra battery staple",
  "correct-zebra-battery-staple",
  "correct/zebra/battery",
  "correct.zebra.battery",
  "the.zebra.is.the.key",
  "a zebra holds the.key",
  "zebra.key,and more",
  "./zebra,staple",
  "/zebra",
  "/zebra has stripes/too",
  "/x8K/zebra+Qm3",
  "/abc/zebraQ3mXk9TbV2wLp0Rs",
  "./P@ss!zebra#1",
  "~zebra",
  "redis://:zebra@cache/ca.pem",
  "zebra ".repeat(100)
]

it.live.each(Object.keys(settings))("a passphrase as %s is shown nowhere", (name) =>
  Effect.forEach(passphrases, (value) =>
    Effect.map(quietly(settings[name](value)), (error) => {
      expect(error.message, value).toContain("not shown")
      expect(inspect(error) + JSON.stringify(error) + error.stack).not.toContain("zebra")
    })
  )
)

const paths = [
  "./keys/paseto.key",
  "keys/jwt.private.pem",
  "absent.toml",
  "./absent",
  "../absent/token-key",
  "~/.absent/key",
  "/run/absent/token_key",
  "/absent.pem",
  "/srv/0123456789abcdef0123/jwt.key",
  "/Users/Some One/clés (old)/jwt.pub"
]

it.live.each(Object.keys(settings))("a missing path as %s is shown", (name) =>
  Effect.forEach(paths, (value) =>
    Effect.map(quietly(settings[name](value)), ({ message }) =>
      expect(message).toContain(value.replace(/^[.~]+\//, "/"))
    )
  )
)

it.each([
  ["check"],
  ["check", "--json"],
  ["issue", "--sub=a", "--config", "good.toml", "--key", "a zebra"],
  ["inspect", "token", "--json", "--config", "a zebra"]
])("the command line does not show it: $0 $1", async (...args) => {
  const { path } = folder({
    k: secret,
    "config.toml": '[token]\nkey_path = "a zebra"',
    "good.toml": '[token]\nkey_path = "k"'
  })
  const { status, stdout, stderr } = await cli(path(), args)
  expect([status, stdout + stderr]).toEqual([3, expect.stringContaining("not shown")])
  expect(stdout + stderr).not.toContain("zebra")
})
