import { expect } from "vitest"
import { DateTime, Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import {
  claimsFrom,
  handMadeJwt,
  hs256,
  inAnHour,
  issuerWith,
  jwt,
  localToken,
  secret,
  verdict
} from "../support/tokens.js"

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

it.live("an exp in milliseconds expires", () =>
  Effect.gen(function* () {
    const [past, future] = [Date.now() - 3_600_000, Date.now() + 3_600_000]
    for (const iat of [undefined, past - 1000])
      expect((yield* refusalOf(jwt({ exp: past, iat })))._tag).toBe("TokenExpired")
    const expiry = (exp) => Effect.map(claimsFrom(hs256, jwt({ exp })), (claims) => DateTime.toEpochMillis(claims.exp))
    expect(yield* expiry(future)).toBe(future)
    expect(yield* expiry(253_402_300_799)).toBe(Date.UTC(9999, 11, 31, 23, 59, 59))
  })
)

const paseto = { format: "paseto", algorithm: undefined }

it.live.each([
  [/"exp" is a string/, jwt({ exp: String(inAnHour()) })],
  [/"iat" is a string/, jwt({ iat: new Date().toISOString() })],
  [/"nbf" is in milliseconds/, jwt({ nbf: Date.now() })],
  [/"exp" is too large/, jwt({ exp: Date.now() * 1000 })],
  [/"exp" is a number/, localToken({ exp: inAnHour() }), paseto],
  [/padded with "="/, `${jwt()}=`],
  [/padded with "="/, jwt().replace(".", "==.")],
  [/padded with "="/, `${localToken()}=`, paseto]
])("a refusal names its cause: %s (%#)", ([cause, token, options]) =>
  Effect.map(refusalOf(token, options), ({ detail }) => expect(detail).toMatch(cause))
)

it.live("a back-channel logout token is no access token, and other events are the app's own", () =>
  Effect.gen(function* () {
    const events = { "http://schemas.openid.net/event/backchannel-logout": {} }
    for (const typ of ["JWT", "at+jwt", undefined])
      expect((yield* refusalOf(jwt({ events }, secret, "HS256", { typ }))).detail).toMatch(/logout token/)
    expect((yield* claimsFrom(hs256, jwt({ events: { concert: {} } }))).custom.events).toEqual({ concert: {} })
  })
)

it.live.each([
  [undefined, ["JWT", "application/AT+jwt", undefined], ["JOSE", "", "application/"]],
  ["JOSE", ["JOSE", "application/jose"], ["JWT", undefined]],
  [
    ["at+jwt", ""],
    ["at+jwt", undefined],
    ["JWT", "", null]
  ],
  ["", [undefined], ["JWT"]]
])("typ = %j takes %j and not %j, and takes what its own issuer makes", ([typ, taken, refused]) =>
  Effect.gen(function* () {
    const options = { ...hs256, typ }
    const typed = (value) =>
      verdict(options, handMadeJwt({ alg: "HS256", typ: value }, { sub: "a", exp: inAnHour() }, secret))
    for (const value of taken) expect(yield* typed(value)).toBe("ok")
    for (const value of refused) expect(yield* typed(value)).toBe("TokenInvalid:malformed")
    expect(yield* verdict(options, yield* (yield* issuerWith(options)).issue({ sub: "a" }))).toBe("ok")
  }).pipe(Effect.scoped)
)
