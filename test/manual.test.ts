import { existsSync } from "node:fs"
import { dirname, join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { Revocation, RevocationMemory, TokenAuth, TokenAuthLive } from "effect-token-auth"
import { ambientRedisSettings } from "../src/settings/redisSettings.js"
import { compile } from "./support/compiler.js"
import { blocksIn, pages, readmeFiles, textOf } from "./support/manual.js"
import { root } from "./support/process.js"
import { keyProvider } from "./support/provider.js"
import { jwt, localToken, newPair, pairOf, secret } from "./support/tokens.js"
import { outcome, withSettings } from "./support/world.js"

const all = (language) => pages.flatMap((page) => blocksIn(page, language))

it("every TypeScript block type-checks", { timeout: 180_000 }, () => {
  const blocks = all("ts").map(({ page, code }, index) => [`${page.replace(/\W/g, "_")}_${index}.ts`, code])
  expect(blocks.length).toBeGreaterThan(10)
  expect(compile({ ...Object.fromEntries(blocks), ...readmeFiles }).errors).toBe("")
})

it.each(pages)("every link in %s leads somewhere", (page) => {
  const broken = [...textOf(page).matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)].filter(([, path, anchor]) => {
    const target = path === "" ? page : join(dirname(page), path)
    const anchors = () =>
      [...textOf(target).matchAll(/^#+ (.*)$/gm)].map(([, title]) => title.toLowerCase().replaceAll(" ", "-"))
    return !existsSync(root + target) || (anchor !== undefined && !anchors().includes(anchor))
  })
  expect(broken.map(([link]) => link)).toEqual([])
})

const rsa = pairOf("RSA")
const files = {
  "keys/jwt.pub": rsa.publicPem,
  "policies/all.cedar": all("cedar")
    .map(({ code }) => code)
    .join("")
}
for (const name of ["paseto", "current", "previous"]) files[`keys/${name}.key`] = secret

/** Starts a service on a settings block, with its provider moved to loopback. Redis settings are read, not connected to. */
const load = (code) =>
  Effect.gen(function* () {
    // As Entra ID's keys do, these have no `alg`; as Keycloak's set does, it holds an encryption key.
    const provider = yield* keyProvider([
      { ...newPair("P-256").jwk, kid: "enc", use: "enc" },
      { ...rsa.jwk, kid: "sig" }
    ])
    const toml = code.replace(/^(issuer|jwks_url) = "https:\/\/[^/"]+/gm, `$1 = "${provider.url}`)
    const iss = [...toml.matchAll(/^issuer = "(.*)"/gm)].at(-1)?.[1]
    provider.document = { issuer: iss }
    const settings = withSettings(
      toml.includes("[token") ? toml : `[token]\nkey_path = "keys/paseto.key"\n${toml}`,
      files
    )
    yield* settings(ambientRedisSettings)
    const context = yield* settings(Layer.build(Layer.provideMerge(TokenAuthLive, RevocationMemory)))
    const [{ authenticate }, { revoke }] = yield* Effect.provide(Effect.all([TokenAuth, Revocation]), context)
    return {
      authenticate,
      revoke,
      signed: (claims) => jwt({ iss, ...claims }, rsa.privateKey, "RS256", { kid: "sig" })
    }
  })

it.scopedLive.each(all("toml"))("the settings in $page under $heading load", ({ code }) =>
  Effect.gen(function* () {
    expect(yield* outcome((yield* load(code)).authenticate("not a token"))).toBe("TokenInvalid:malformed")
  })
)

describe("the recipes for providers", () => {
  const recipe = (name) => load(blocksIn("docs/providers.md", "toml").find(({ heading }) => heading === name).code)
  const elsewhere = { aud: "another-app" }

  it.scopedLive.each([
    [
      "Keycloak",
      {
        aud: ["my-api", "account"],
        typ: "Bearer",
        preferred_username: "u",
        realm_access: { roles: ["member"] },
        resource_access: { "my-api": { roles: ["editor"] }, account: { roles: ["other"] } }
      },
      { roles: ["member", "editor"], username: "u" },
      [elsewhere, { typ: "ID" }]
    ],
    [
      "Auth0",
      {
        sub: "auth0|1",
        aud: ["https://api.example.com", "https://my-tenant.auth0.com/userinfo"],
        permissions: ["read:all"],
        "https://example.com/roles": ["admin"]
      },
      { roles: ["admin"], perms: ["read:all"], jti: undefined, iss: expect.stringMatching(/\/$/) },
      [elsewhere]
    ],
    [
      "Entra ID",
      { aud: "my-client-id", roles: ["Admin"], scp: "Files.Read User.Read", uti: "AbC" },
      { roles: ["Admin"], perms: ["Files.Read", "User.Read"], tokenId: "AbC" },
      [elsewhere]
    ],
    [
      "Cognito",
      { client_id: "my-client-id", token_use: "access", "cognito:groups": ["admins"], scope: "openid api/read" },
      { roles: ["admins"], perms: ["openid", "api/read"], aud: [] },
      [{ client_id: "another-app" }, { token_use: "id" }]
    ],
    ["Okta", { aud: "api://default", scp: ["openid", "read"] }, { perms: ["openid", "read"] }, [elsewhere]],
    ["Supabase", { aud: "authenticated", role: "authenticated", email: "" }, { roles: ["authenticated"] }, [elsewhere]],
    [
      "Several issuers",
      { aud: "https://api.example.com", permissions: ["read"] },
      { perms: ["read"] },
      [{ iss: "my-service" }]
    ]
  ])("%s", ([name, payload, expected, foreign]) =>
    Effect.gen(function* () {
      const { authenticate, revoke, signed } = yield* recipe(name)
      const token = signed(payload)
      const claims = yield* authenticate(token)
      expect(claims).toMatchObject(expected)
      for (const change of foreign)
        expect(yield* outcome(authenticate(signed({ ...payload, ...change })))).toMatch(/^TokenInvalid/)
      yield* revoke(claims)
      expect(yield* outcome(authenticate(token))).toBe("TokenRevoked")
    })
  )

  it.scopedLive("Several issuers takes the service's own PASETO too", () =>
    Effect.gen(function* () {
      expect(yield* outcome((yield* recipe("Several issuers")).authenticate(localToken({ iss: "my-service" })))).toBe(
        "ok"
      )
    })
  )
})
