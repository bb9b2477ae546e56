export default {
  "verification/asTheyArrive": [
    ["logout token", "verification/readClaims.ts", "logoutProblem(payload) ??", ""],

    ["expiry, in milliseconds", "formats/tokens/jwt.ts", "claim <= lastSecondOf9999", "true"],

    ["id, rounded", "formats/tokens/claimMapping.ts", "Number.isSafeInteger(id)", "Number.isInteger(id)"]
  ],
  "verification/formats": [
    [
      "signature, JWT inline",
      "formats/tokens/jwt.ts",
      "check(token.slice(0, secondDot), signature)",
      "true",
      "no signature"
    ],
    ["signature, v4.local", "formats/tokens/v4Local.ts", "return authentic ?", "return true ?", "paseto-ts, v4.local"],
    [
      "signature, v4.public",
      "formats/tokens/paseto.ts",
      "authentic ? message : badSignature",
      "message",
      "paseto-ts, v4.public"
    ],
    [
      "signature, implicit assertion",
      "formats/tokens/paseto.ts",
      "Buffer.from(assertion)",
      'Buffer.from("")',
      "paseto-ts, v4.local"
    ],
    [
      "algorithm, of the key",
      "formats/tokens/TokenFormat.ts",
      "key.algorithms.includes(envelope.algorithm)",
      "true",
      "PS256 on an RSA key"
    ],
    [
      "algorithm, PASETO purpose",
      "formats/tokens/paseto.ts",
      "!token.startsWith(",
      "false && !token.startsWith(",
      "v3.local"
    ],
    ["typ", "formats/tokens/jwt.ts", "!acceptsType(types, typ)", "false", "typ logout"],
    ["crit", "formats/tokens/jwt.ts", "crit !== undefined", "false", "crit"]
  ],
  "verification/claims": [
    ["schema, each field", "model/validateFields.ts", "!holds(fields[name])", "false"],

    ["size", "verification/TokenVerifier.ts", "token.length > maxTokenBytes", "false", "the order is"],
    ["expiry", "verification/readClaims.ts", "now >= millisOf(exp)", "false", "exp is exact"],
    ["expiry, exact", "verification/readClaims.ts", "now >= millisOf(exp)", "now > millisOf(exp)", "exp is exact"],
    [
      "expiry, after the store",
      "auth/decision.ts",
      "expired && Effect.fail(expired)",
      "undefined",
      "while the store is asked"
    ],
    ["not before", "verification/readClaims.ts", "now < startOf(times, tolerance)", "false", "early nbf"],
    ["issuer", "verification/readClaims.ts", "iss === issuer", "true", "the order is"],
    ["audience", "verification/readClaims.ts", "audiences === undefined ||", "true ||", "the order is"],
    ["require", "verification/readClaims.ts", "requirementProblem(payload, settings) ??", "", "require judges"]
  ],
  "properties/inlineSignatures": [
    [
      "signature, JWT by jose",
      "formats/tokens/jwt.ts",
      "? notJwt : badSignature",
      '? notJwt : Buffer.from(token.split(".")[1], "base64url")',
      "tokens ES256"
    ],
    ["signature, one spelling", "formats/tokens/jwt.ts", "!isCanonical(signature)", "false", "spare bits"],
    [
      "signature, HMAC",
      "formats/tokens/inlineSignature.ts",
      "crypto.timingSafeEqual(given, expected)",
      "true",
      "tokens HS256"
    ],
    [
      "signature, length of an HMAC",
      "formats/tokens/inlineSignature.ts",
      "given.length === expected.length && ",
      "",
      "a longer HMAC"
    ],
    ["signature, form of ES256", "formats/tokens/inlineSignature.ts", '"ieee-p1363"', '"der"', "other form"],
    ["signature, ASCII only", "formats/tokens/jwt.ts", "if (!compactForm.test(token))", "if (false)", "tokens HS"],
    [
      "signature, salt",
      "formats/tokens/inlineSignature.ts",
      "RSA_PSS_SALTLEN_DIGEST",
      "RSA_PSS_SALTLEN_AUTO",
      "another salt"
    ],
    [
      "signature, type of the key",
      "formats/tokens/inlineSignature.ts",
      "keyTypeOf(key) !== keyTypeFor(algorithm)",
      "false",
      "left to jose"
    ]
  ],
  "verification/shortCuts": [
    [
      "schema, ids that are well formed",
      "model/validateFields.ts",
      " && value.isWellFormed()",
      "",
      "agree with the schema"
    ],

    ["cache, the whole token", "verification/TokenCache.ts", "found?.token === token", "true", "another payload"],
    ["a proxy around an operation", "support/immediate.ts", "this === self", "true", "puts a proxy"],
    ["revocation, no answer", "auth/decision.ts", "?? noAnswer", "", "returns nothing"]
  ],
  "verification/issuers": [["issuer, another's name", "verification/readClaims.ts", "others.includes(iss)", "false"]],
  "verification/subjectPrefix": [
    ["subject prefix", "verification/readClaims.ts", "subjectPrefix + valid.sub", "valid.sub", "three subjects"],
    [
      "subject prefix, another's",
      "verification/readClaims.ts",
      "valid.sub.startsWith(prefix)",
      "false",
      "no issuer can"
    ],
    [
      "subject prefix, the start of another",
      "settings/issuerSettings.ts",
      "other.subject_prefix?.startsWith(prefix)",
      "false",
      "in doubt"
    ],
    [
      "subject prefix, two for one issuer",
      "settings/issuerSettings.ts",
      "issuer === other.issuer",
      "false",
      "in doubt"
    ],
    ["subject prefix, issuing", "issuing/TokenIssuer.ts", "unprefixed !== undefined", "false", "bare subject"],
    ["subject prefix, agreement", "verification/prefixAgreement.ts", "error !== undefined", "false", "must agree"]
  ],
  "verification/cache": [
    ["expiry, on a cache hit", "verification/TokenVerifier.ts", "now >= from && now < until", "now >= from"],
    ["not before, on a cache hit", "verification/TokenVerifier.ts", "now >= from && now < until", "now < until"],
    ["revocation", "auth/decision.ts", "[isNotRevoked, isNotExpired]", "[isNotExpired]"]
  ]
}
