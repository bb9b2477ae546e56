import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { keyProvider } from "../support/provider.js"
import { authWith, jwt, localToken, newPair, secret } from "../support/tokens.js"
import { outcome, quietly } from "../support/world.js"

const [a, b] = [newPair("P-256"), newPair("P-256")]
const from = (pair, claims) => jwt(claims, pair.privateKey, "ES256")

const issuers = [
  { key: secret },
  { format: "jwt", key: a.publicPem, issuer: "a", claims: { roles: "groups" } },
  { format: "jwt", key: b.publicPem, issuer: "b", audience: "api" }
]

it.live.each([
  ["the service's own PASETO", localToken(), "ok"],
  ["the first provider", from(a, { iss: "a" }), "ok"],
  ["the second provider", from(b, { iss: "b", aud: "api" }), "ok"],
  ["one provider posing as the other", from(a, { iss: "b", aud: "api" }), "TokenInvalid:signature"],
  ["an issuer without a name posing as a named one", localToken({ iss: "a" }), "TokenInvalid:issuer"],
  ["an unknown issuer", from(a, { iss: "c" }), "TokenInvalid:issuer"],
  ["the second provider's token for someone else", from(b, { iss: "b" }), "TokenInvalid:audience"],
  ["an expired PASETO", localToken({ exp: "2020-01-01T00:00:00Z" }), "TokenExpired"],
  ["garbage", "garbage", "TokenInvalid:malformed"]
])("several issuers: %s", ([, token, expected]) =>
  Effect.gen(function* () {
    expect(yield* outcome((yield* authWith({ issuers })).authenticate(token))).toBe(expected)
  })
)

it.live("each issuer has its own claim names", () =>
  Effect.gen(function* () {
    const auth = yield* authWith({ issuers })
    expect((yield* auth.authenticate(from(a, { iss: "a", groups: ["x"] }))).roles).toEqual(["x"])
    expect((yield* auth.authenticate(from(b, { iss: "b", aud: "api", groups: ["x"] }))).roles).toEqual([])
  })
)

it.live("a provider that is down costs other issuers' tokens nothing", () =>
  Effect.gen(function* () {
    const provider = yield* keyProvider([])
    provider.answer = (response) => response.writeHead(500).end()
    const auth = yield* authWith({
      issuers: [{ jwksUrl: provider.jwksUrl, issuer: "down", audience: "api" }, ...issuers]
    })
    for (const token of [localToken(), from(a, { iss: "a" })])
      expect(yield* outcome(auth.authenticate(token))).toBe("ok")
    expect(provider.fetches).toBe(1)
    expect(yield* outcome(auth.authenticate(from(a, { iss: "down" })))).toBe("KeysUnavailable")
  }).pipe(quietly)
)
