export default {
  "keys/forms": [
    [
      "algorithm, a public key as a secret",
      "core/keys/decodeKeys.ts",
      "bytes.length === 32 ?",
      "bytes.length === 32 || need.algorithms?.some(isHmac) ?"
    ],
    ["key size", "core/keys/decodeKeys.ts", "sizeProblem(found, algorithms, need) ??", ""],
    ["key of an authority", "core/keys/containers.ts", 'label === "CERTIFICATE" && hasCertificate', "false"]
  ],
  "keys/rotation": [
    ["key removed, on a cache hit", "verification/TokenVerifier.ts", "issuer.ring.keys(now) === keys", "true"]
  ],
  "keys/remote": [
    ["keys too old", "keys/remoteKeyRing.ts", "now < trustedUntil", "true"],
    ["audience, for remote keys", "keys/remoteKeyRing.ts", "yield* requireOwnTokens(issuer)", ""],
    ["issuer, in discovery", "core/keys/fetchKeySet.ts", "document.issuer !== issuer", "false"]
  ]
}
