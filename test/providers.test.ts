import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { blocksIn } from "./support/manual.js"
import { load } from "./support/recipes.js"
import { localToken } from "./support/tokens.js"
import { outcome } from "./support/world.js"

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
