import { describe, expect } from "vitest"
import { Effect } from "./effect/core.js"
import { bearer } from "./support/http.js"
import { it } from "./support/it.js"
import { blocksIn } from "./support/manual.js"
import { load } from "./support/recipes.js"
import { localToken } from "./support/tokens.js"
import { outcome } from "./support/world.js"

describe("the recipes for providers", () => {
  const recipe = (name) => load(blocksIn("docs/providers.md", "toml").find(({ heading }) => heading === name).code)
  const elsewhere = { aud: "another-app" }

  it.live.each([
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
      "Entra ID for several tenants",
      {
        iss: "https://login.microsoftonline.com/second-tenant-id/v2.0",
        tid: "second-tenant-id",
        aud: "my-client-id",
        uti: "u"
      },
      { tokenId: "u" },
      [elsewhere, { tid: "another-tenant" }, { tid: undefined }]
    ],
    [
      "Firebase",
      { sub: "aBc1", user_id: "aBc1", aud: "my-project", firebase: { sign_in_provider: "password" } },
      { sub: "aBc1" },
      [elsewhere, { iss: "https://securetoken.google.com/another" }]
    ],
    ...["https://accounts.google.com", "accounts.google.com"].map((iss) => [
      "Google",
      { iss, sub: "110169484474386276334", aud: "my-client-id.apps.googleusercontent.com", email: "a@example.com" },
      { iss, email: "a@example.com" },
      [elsewhere, { iss: "https://example.com" }]
    ]),
    [
      "Clerk",
      { sub: "user_1", sid: "sess_1", azp: "https://app.example.com" },
      { sub: "user_1" },
      [{ azp: "https://sibling.example.com" }, { azp: undefined }]
    ],
    [
      "Zitadel",
      {
        aud: ["my-client-id", "my-project-id"],
        "urn:zitadel:iam:org:project:my-project-id:roles": { editor: { 2231: "my-org.zitadel.cloud" } },
        "urn:zitadel:iam:org:project:roles": { admin: { 2231: "my-org.zitadel.cloud" } }
      },
      { roles: ["editor"] },
      [elsewhere]
    ],
    ...[{ sub: "7335d417" }, { sub: "", common_name: "ci.access" }].map((who) => [
      "Cloudflare Access",
      { ...who, aud: ["my-aud-tag"], type: "app" },
      { sub: who.common_name ?? who.sub },
      [elsewhere],
      (token) => ({ "cf-access-jwt-assertion": token })
    ]),
    [
      "Google IAP",
      { sub: "accounts.google.com:1", aud: "/projects/my-project-number/global/backendServices/my-service-id" },
      { sub: "accounts.google.com:1" },
      [elsewhere],
      (token) => ({ "x-goog-iap-jwt-assertion": token })
    ],
    [
      "Kubernetes service accounts",
      {
        sub: "system:serviceaccount:my-namespace:job",
        aud: ["my-api"],
        "kubernetes.io": { namespace: "my-namespace" }
      },
      { sub: "system:serviceaccount:my-namespace:job" },
      [elsewhere, { "kubernetes.io": { namespace: "another" } }]
    ],
    [
      "Several issuers",
      { aud: "https://api.example.com", permissions: ["read"] },
      { perms: ["read"] },
      [{ iss: "my-service" }]
    ]
  ])("%s", ([name, payload, expected, foreign, carrying = bearer]) =>
    Effect.gen(function* () {
      const { authenticate, admit, revoke, signed } = yield* recipe(name)
      const token = signed(payload)
      const claims = yield* admit({ transport: "direct", method: "GET", headers: carrying(token) })
      expect(claims).toMatchObject(expected)
      for (const change of foreign)
        expect(yield* outcome(authenticate(signed({ ...payload, ...change })))).toMatch(/^TokenInvalid/)
      yield* revoke(claims)
      expect(yield* outcome(authenticate(token))).toBe("TokenRevoked")
    })
  )

  it.live("Several issuers takes the service's own PASETO too", () =>
    Effect.gen(function* () {
      expect(yield* outcome((yield* recipe("Several issuers")).authenticate(localToken({ iss: "my-service" })))).toBe(
        "ok"
      )
    })
  )
})
