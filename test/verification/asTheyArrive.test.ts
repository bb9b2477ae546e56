import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { claimsFrom, hs256, inAnHour, jwt, localToken, secret } from "../support/tokens.js"

const refusalOf = (token, options) => Effect.flip(claimsFrom({ ...hs256, ...options }, token))

it.live.each([
  [{ sub: 42 }, {}, { sub: "42" }],
  [{ sub: 0, jti: -7 }, {}, { sub: "0", jti: "-7", tokenId: "-7" }],
  [{ sub: 2 ** 53 - 1 }, {}, { sub: "9007199254740991" }],
  [{ sub: undefined, user_id: 42 }, { sub: "user_id" }, { sub: "42", custom: { user_id: 42 } }],
  [{ sub: "", common_name: "ci" }, { sub: ["sub", "common_name"] }, { sub: "ci" }],
  [
    { email: "", upn: "a@b", jti: "", uti: "u" },
    { email: ["email", "upn"], jti: ["jti", "uti"] },
    { email: "a@b", jti: "u" }
  ]
])("%j, mapped by %j, is %j", ([payload, claims, expected]) =>
  Effect.map(claimsFrom({ ...hs256, claims }, jwt(payload)), (found) => expect(found).toMatchObject(expected))
)

it.live("a PASETO's integer subject is read too", () =>
  Effect.map(claimsFrom({ key: secret }, localToken({ sub: 42 })), ({ sub }) => expect(sub).toBe("42"))
)

it.live.each(['"sub":9007199254740992', '"sub":9007199254740993', '"sub":1.5', '"sub":"a","jti":1e400'])(
  "%s is refused, and never rounded",
  (claim) =>
    Effect.map(refusalOf(jwt(`{${claim},"exp":${inAnHour()}}`)), ({ reason, detail }) =>
      expect([reason, detail]).toEqual(["claims", expect.stringMatching(/can't be read exactly/)])
    )
)
