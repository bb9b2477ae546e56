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
      '? notJwt : Buffer.from(token.split(".")[1], "base64url")'
    ],
    ["signature, one spelling", "core/tokens/jwt.ts", "return isCanonical(token)", "return true"],
    ["signature, v4.local", "core/tokens/v4Local.ts", "return authentic ?", "return true ?"],
    ["signature, v4.public", "core/tokens/paseto.ts", "authentic ? message : badSignature", "message"],
    ["signature, implicit assertion", "core/tokens/paseto.ts", "Buffer.from(assertion)", 'Buffer.from("")'],
    ["algorithm, of the key", "core/tokens/TokenFormat.ts", "!key.algorithms.includes(envelope.algorithm)", "false"],
    ["algorithm, PASETO purpose", "core/tokens/paseto.ts", "!token.startsWith(", "false && !token.startsWith("],
    ["typ", "core/tokens/jwt.ts", "!acceptsType(types, typ)", "false"],
    ["crit", "core/tokens/jwt.ts", "crit !== undefined", "false"]
  ],
  "verification/claims": [
    ["size", "verification/TokenVerifier.ts", "token.length > maxTokenBytes", "false"],
    ["expiry", "verification/readClaims.ts", "now >= millisOf(exp)", "false"],
    ["expiry, exact", "verification/readClaims.ts", "now >= millisOf(exp)", "now > millisOf(exp)"],
    ["expiry, after the store", "auth/decision.ts", "expired !== undefined", "false"],
    ["not before", "verification/readClaims.ts", "now < startOf(times, tolerance)", "false"],
    ["issuer", "verification/readClaims.ts", "iss === issuer ?", "true ?"],
    ["audience", "verification/readClaims.ts", "audiences === undefined ||", "true ||"],
    ["require", "verification/readClaims.ts", "requirementProblem(payload, settings) ??", ""],
    ["schema", "verification/readClaims.ts", "validateFields(fields)", '{ _tag: "Right", right: fields }']
  ],
  "verification/issuers": [["issuer, another's name", "verification/readClaims.ts", "others.includes(iss)", "false"]],
  "verification/cache": [
    ["expiry, on a cache hit", "verification/TokenVerifier.ts", "now >= from && now < until", "now >= from"],
    ["not before, on a cache hit", "verification/TokenVerifier.ts", "now >= from && now < until", "now < until"],
    ["revocation", "auth/decision.ts", "yield* revocation.check(claims)", ""]
  ]
}
