export default {
  "oauth/dpop": [
    ["dpop 1, one header", "dpop/proof.ts", 'proof.includes(",")', "false", "check 1,"],
    ["dpop 2, a plain JWT", "dpop/proof.ts", "|| header.crit !== undefined", "", "check 2, crit"],
    ["dpop 3, its claims", "dpop/proof.ts", "!hasId ||", "", "check 3, no jti"],
    ["dpop 4, typ", "dpop/proof.ts", 'header.typ !== "dpop+jwt"', "false", "check 4"],
    [
      "dpop 5, alg",
      "dpop/proof.ts",
      "asymmetricJwtAlgorithms.find((name) => name === canonicalAlgorithm(header.alg))",
      "header.alg",
      "check 5"
    ],
    [
      "dpop 6, signature",
      "dpop/proof.ts",
      "await open(proof, found.key, algorithm)",
      'Buffer.from(proof.split(".")[1], "base64url")',
      "check 6, a flipped"
    ],
    ["dpop 7, no private key", "dpop/proofKey.ts", "name in jwk", "false", "check 7"],
    ["dpop 8, htm", "dpop/proof.ts", "htm !== call.method", "false", "check 8"],
    ["dpop 9, origin", "dpop/targetUri.ts", "named.origin !== own.origin ||", "", "check 9, host"],
    ["dpop 9, path", "dpop/targetUri.ts", "return isSame", "return true", "check 9, path"],
    ["dpop 10, nonce", "dpop/nonces.ts", "given === (yield* nonceOf(putOnce, named))", "true", "check 10"],
    ["dpop 10, age of a nonce", "dpop/nonces.ts", "Math.abs(named - present) <= 1", "!Number.isNaN(named)", "check 10"],
    ["dpop 11, time", "dpop/proofCheck.ts", "late !== undefined && !dpopNonce", "false", "check 11"],
    ["dpop 11, a nonce in place of iat", "dpop/nonces.ts", "named.isDating || !needsDating", "true", "made for that"],
    [
      "dpop, replay while the nonce is good",
      "dpop/nonces.ts",
      "(name.period + 2)",
      "(name.period + 1)",
      "as long as its nonce"
    ],
    ["dpop, exp of a proof", "dpop/proof.ts", "now >= expiresAt", "false", "check of exp"],
    ["dpop, type of a proof's times", "dpop/proof.ts", "![exp, nbf].every(isOptionalTime)", "false", "check of exp"],
    ["dpop, nbf of a proof", "dpop/proof.ts", "notBefore !== undefined &&", "false &&", "check of nbf"],
    ["dpop 12, ath", "dpop/proof.ts", "ath !== sha256(token)", "false", "check 12, "],
    ["dpop 12, key", "dpop/proofCheck.ts", "proof.thumbprint !== thumbprint", "false", "check 12: "],
    ["dpop, replay", "dpop/proofCheck.ts", "earlier !== undefined", "false", "a proof counts once"],
    ["dpop, size of a proof", "dpop/proof.ts", "proof.length > maxProofBytes", "false", "check size:"],
    ["dpop, size of a key", "dpop/proofKey.ts", "jwk.n.length > longestModulus", "false", "size of the key"],
    [
      "dpop, a bound token without its proof",
      "dpop/possession.ts",
      "if (allowUnproven)",
      "if (true)",
      "without its proof"
    ],
    ["dpop, required", "dpop/possession.ts", 'if (dpop === "required")', "if (false)", "not bound"]
  ],
  "oauth/confirmation": [
    ["cnf, as text", "formats/tokens/confirmation.ts", "parts.push(fromText(part))", "continue", "a JWT.*as JSON text"],
    ["cnf, in a list", "formats/tokens/confirmation.ts", "parts.push(item)", "continue", "a JWT.*in a list"],
    ["cnf, flattened", "formats/tokens/confirmation.ts", "{ jkt, certificate }", "{}", "a JWT.*flattened"],
    ["cnf, unreadable", "formats/tokens/confirmation.ts", "{ jkt: nobodysKey }", "{}", "a JWT.*no JSON"],
    ["cnf, two keys", "formats/tokens/confirmation.ts", "thumbprints.size > 1", "false", "a JWT.*beside another"]
  ],
  "oauth/introspection": [
    [
      "introspection, a mapping that falls back to the client",
      "verification/introspection/answer.ts",
      " && !fallsBackToClient(payload, mapping)",
      "",
      "an answer without sub"
    ],

    [
      "introspection, a user taken for the client",
      "verification/introspection/answer.ts",
      "user !== undefined",
      "false",
      "without sub"
    ],
    [
      "introspection, mapping before the client",
      "verification/introspection/answer.ts",
      "isClients = !hasSubject &&",
      "isClients =",
      "without sub"
    ],

    [
      "introspection, active",
      "verification/introspection/answer.ts",
      "answer.active !== true",
      "answer.active === false",
      "an answer with"
    ],
    [
      "introspection, refresh tokens",
      "verification/introspection/answer.ts",
      'kind.includes("refresh")',
      "false",
      "an answer with"
    ],
    [
      "introspection, the token as its id",
      "verification/introspection/answer.ts",
      "&& value !== token",
      "",
      "claim mapping"
    ],
    [
      "introspection, life of an answer",
      "verification/introspection/byIntrospection.ts",
      "time < askedAt + cache",
      "true",
      "concurrent calls"
    ],
    [
      "introspection, others' tokens",
      "verification/introspection/byIntrospection.ts",
      "if (isForeign(token, settings, otherSettings))",
      "if (false)",
      "never sent"
    ],
    [
      "introspection, audience or require",
      "settings/issuerSettings.ts",
      "values.audience === undefined && !values.require?.length",
      "false",
      "case 0"
    ]
  ]
}
