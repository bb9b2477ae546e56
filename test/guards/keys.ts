export default {
  "issuing/keyRoutes": [
    [
      "key routes, no shared key",
      "issuing/TokenIssuer.ts",
      'signingKey.object.type === "secret" ? undefined : publicKeys',
      "publicKeys",
      "a shared key"
    ],
    [
      "key routes, PASETO's mark",
      "formats/keys/publishedKeys.ts",
      'need.needsMark && entry.alg !== "v4.public"',
      "false",
      "without the mark"
    ],
    [
      "key routes, marked for PASETO",
      "formats/keys/publishedKeys.ts",
      "alg: key.algorithms[0], ",
      "",
      "no JWT verifier"
    ],
    [
      "key routes, public members",
      "formats/keys/publishedKeys.ts",
      "Object.entries({ kty,",
      'Object.entries({ ...key.object.export({ format: "jwk" }), kty,',
      "only public.*P-256"
    ],
    [
      "key routes, one method",
      "transport/ownRoutes.ts",
      'route.method === (method === "HEAD" ? "GET" : method) && ',
      "",
      "nothing else is"
    ],
    ["key routes, not in another app", "transport/ownRoutes.ts", " && route.auth === auth", "", "saw no TokenAuth"]
  ],
  "issuing/signingKey": [
    [
      "signing key, a public key is no seed",
      "formats/keys/decodeKeys.ts",
      'if (use === "either")',
      "if (false)",
      "for a seed"
    ],
    [
      "signing key, not believed beside public ones",
      "settings/issuerSettings.ts",
      "keyLocation(source) ?? signingKeys",
      "signingKeys ?? keyLocation(source)",
      "neither opens"
    ],
    [
      "signing key, never a shared secret",
      "settings/issuerSettings.ts",
      "if (algorithm?.some(isHmac))\n",
      "if (false)\n",
      "a shared key"
    ]
  ],
  "keys/brokenLoader": [
    ["loader: local fault", "keys/localKeyRing.ts", "readFault: loaderFault,", "", "that dies"],
    [
      "loader: remote fault",
      "keys/remoteKeyRing.ts",
      "bounded(limit, loadSources(loader, issuer), loaderFault)",
      "loadSources(loader, issuer)",
      "that dies"
    ],
    ["loader: defect's text", "support/background.ts", "defect.name", "defect", "that dies"]
  ],
  background: [
    [
      "loop outlives its work",
      "support/background.ts",
      "Effect.flatMap(forkChild(Effect.exit(work)), Fiber.await)",
      "Effect.exit(Effect.exit(work))",
      "round.*its fiber"
    ]
  ],
  "keys/forms": [
    [
      "algorithm, a public key as a secret",
      "formats/keys/decodeKeys.ts",
      "bytes.length === 32 ?",
      "bytes.length === 32 || need.algorithms?.some(isHmac) ?",
      "PASERK as an HMAC secret"
    ],
    ["key size", "formats/keys/decodeKeys.ts", "sizeProblem(found, algorithms, need) ??", "", "short HMAC secret"],
    [
      "key of an authority",
      "formats/keys/containers.ts",
      'label === "CERTIFICATE" && hasCertificate',
      "false",
      "of a chain"
    ]
  ],
  "keys/published": [
    [
      "x5c: first certificate",
      "formats/keys/containers.ts",
      "fromBase64(x5c[0])",
      "fromBase64(x5c.at(-1))",
      "only x5c"
    ],
    ["x5c: key type", "formats/keys/containers.ts", "(kty ?? actual.kty) === actual.kty", "true", "only x5c"],
    [
      "error document as a key set",
      "formats/keys/containers.ts",
      "named.some((entry) => !(entry instanceof KeyProblem))",
      "named.length > 0",
      "error document"
    ]
  ],
  "keys/unusableSet": [
    [
      "published secret, named as such",
      "formats/keys/publishedKeys.ts",
      'entry.object.type !== "public"',
      "false",
      "passed over"
    ]
  ],
  "keys/freshness": [
    [
      "freshness: bound on max-age",
      "remote/FetchSchedule.ts",
      "Math.min(freshFor, this.longest)",
      "freshFor",
      "withdrawn key goes after 900"
    ],
    [
      "freshness: reload_interval",
      "remote/FetchSchedule.ts",
      "!this.timing.reloadIntervalIsSet &&",
      "",
      "reloadInterval.*after 30 s"
    ],
    [
      "freshness: bound on Retry-After",
      "remote/FetchSchedule.ts",
      "Math.min(asked, this.longest)",
      "asked",
      "fetch for 900"
    ],
    [
      "freshness: Retry-After, on demand",
      "remote/FetchSchedule.ts",
      "|| this.left(this.last.silence, now) > 0",
      "",
      "fetch for 120"
    ],
    ["freshness: 304 unasked", "remote/download.ts", "304 && held && etag", "304 && held", "not asked for"]
  ],
  "keys/discovery": [
    ["freshness: another issuer is no outage", "remote/DiscoveredEndpoint.ts", "|| error.permanent", "", "no outage"]
  ],
  "keys/rotation": [
    ["key removed, on a cache hit", "verification/issuers.ts", "ring.keys(now) === keys", "true", "rotating under load"]
  ],
  "keys/remote": [
    ["keys too old", "keys/remoteKeyRing.ts", "now < trustedUntil", "true", "until jwks_max_stale"],
    ["audience, for remote keys", "keys/remoteKeyRing.ts", "yield* requireOwnTokens(issuer)", "", "need an audience"],
    ["issuer, in discovery", "remote/discovery.ts", "document.issuer !== issuer", "false", "stops start-up"]
  ]
}
