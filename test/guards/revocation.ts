export default {
  "revocation/memory": [["revocation, kept while live", "support/expiring.ts", "until <= now", "true"]],
  "revocation/contract": [
    ["revocation, of a subject", "revocation/store.ts", "millisOf(iat) <= subject.before", "false", "RevocationMemory"],
    [
      "revocation, with no iat",
      "revocation/store.ts",
      "iat === undefined || millisOf(iat)",
      "millisOf(iat ?? {})",
      "RevocationMemory.*no iat"
    ]
  ],
  "revocation/redis": [
    [
      "revocation, clock margin",
      "revocation/redis/store.ts",
      "clockMargin: keptPastExpiry",
      "clockMargin: 0",
      "clock is ahead"
    ],
    ["revocation, store down", "revocation/redis/store.ts", "(claims, onError)", '(claims, "allow")', "does not exist"],
    ["revocation, unacknowledged", "redis/commands.ts", "succeeded ?", "true ?", "Redis refuses"],
    [
      "revocation, unreadable entry",
      "revocation/redis/entries.ts",
      "before: Number.POSITIVE_INFINITY",
      "before: 0",
      "unreadable one"
    ]
  ],
  "revocation/cache": [
    [
      "revocation, life of a cached answer",
      "revocation/redis/answerCache.ts",
      "absentMillis = 30_000",
      "absentMillis = 1e9",
      "30 seconds"
    ],
    [
      "revocation, own write in the cache",
      "revocation/redis/store.ts",
      "cache?.invalidate(key)",
      "{}",
      "own revocation"
    ],
    [
      "revocation, cache after a gap",
      "revocation/redis/answerCache.ts",
      "performance.now() >= this.trustedUntil || time === 0",
      "false",
      "lost connection"
    ]
  ]
}
