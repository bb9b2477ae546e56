export default {
  "verification/asTheyArrive": [
    ["logout token", "verification/readClaims.ts", "logoutProblem(payload) ??", ""],

    ["expiry, in milliseconds", "core/tokens/jwt.ts", "claim <= lastSecondOf9999", "true"],

    ["id, rounded", "core/tokens/claimMapping.ts", "Number.isSafeInteger(id)", "Number.isInteger(id)"]
  ],
  "verification/formats": [
    [
      "signature, JWT",
      "core/tokens/jwt.ts",
      "? notJwt : badSignature",
      '? notJwt : Buffer.from(token.split(".")[1], "base64url")',
      "no signature"
    ],
    ["signature, one spelling", "core/tokens/jwt.ts", "return isCanonical(token)", "return true", "spare bits"],
    ["signature, v4.local", "core/tokens/v4Local.ts", "return authentic ?", "return true ?", "paseto-ts, v4.local"],
    [
      "signature, v4.public",
      "core/tokens/paseto.ts",
      "authentic ? message : badSignature",
      "message",
      "paseto-ts, v4.public"
    ],
    [
      "signature, implicit assertion",
      "core/tokens/paseto.ts",
      "Buffer.from(assertion)",
      'Buffer.from("")',
      "paseto-ts, v4.local"
    ],
    [
      "algorithm, of the key",
      "core/tokens/TokenFormat.ts",
      "!key.algorithms.includes(envelope.algorithm)",
      "false",
      "PS256 on an RSA key"
    ],
    [
      "algorithm, PASETO purpose",
      "core/tokens/paseto.ts",
      "!token.startsWith(",
      "false && !token.startsWith(",
      "v3.local"
    ],
    ["typ", "core/tokens/jwt.ts", "!acceptsType(types, typ)", "false", "typ logout"],
    ["crit", "core/tokens/jwt.ts", "crit !== undefined", "false", "crit"]
  ],
  "verification/claims": [
    ["size", "verification/TokenVerifier.ts", "token.length > maxTokenBytes", "false", "the order is"],
    ["expiry", "verification/readClaims.ts", "now >= millisOf(exp)", "false", "exp is exact"],
    ["expiry, exact", "verification/readClaims.ts", "now >= millisOf(exp)", "now > millisOf(exp)", "exp is exact"],
    ["expiry, after the store", "auth/decision.ts", "expired !== undefined", "false", "while the store is asked"],
    ["not before", "verification/readClaims.ts", "now < startOf(times, tolerance)", "false", "early nbf"],
    ["issuer", "verification/readClaims.ts", "iss === issuer ?", "true ?", "the order is"],
    ["audience", "verification/readClaims.ts", "audiences === undefined ||", "true ||", "the order is"],
    ["require", "verification/readClaims.ts", "requirementProblem(payload, settings) ??", "", "require judges"],
    [
      "schema",
      "verification/readClaims.ts",
      "validateFields(fields)",
      '{ _tag: "Right", right: fields }',
      "the rest in custom"
    ]
  ],
  "verification/issuers": [["issuer, another's name", "verification/readClaims.ts", "others.includes(iss)", "false"]],
  "verification/cache": [
    ["expiry, on a cache hit", "verification/TokenVerifier.ts", "now >= from && now < until", "now >= from"],
    ["not before, on a cache hit", "verification/TokenVerifier.ts", "now >= from && now < until", "now < until"],
    ["revocation", "auth/decision.ts", "yield* revocation.check(claims)", ""]
  ]
}
