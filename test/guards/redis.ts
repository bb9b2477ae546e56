export default {
  "redis/tls": [
    ["certificate, of another host", "redis/tls.ts", "raw.equals(certificate.raw)", "true", "trusted authority"]
  ],
  "redis/single": [
    ["master, on each round trip", "redis/master.ts", "!role?.isMaster", "false", "again, by ROLE"],
    ["master, where ROLE is refused", "redis/serverInfo.ts", "of questions)", "of questions.slice(0, 1))", "by INFO"],
    ["master, behind the cache", "revocation/redis/tracking.ts", ", reads.run([])]", "]", "no longer vouches"]
  ],
  "redis/sentinel": [
    ["master, of the latest epoch", "redis/sentinel.ts", 'Number(fields["config-epoch"] ?? 0)', "0", "outranked"],
    ["master, with no sentinel", "redis/sentinel.ts", "Math.min(known, 1)", "0", "no sentinel in reach"],
    [
      "master, during a promotion",
      "redis/sentinel.ts",
      "reports.some(({ promoting }) => promoting)",
      "false",
      "being promoted"
    ]
  ],
  "redis/cluster": [
    [
      "master, of a slot",
      "redis/cluster.ts",
      "await link.run(commands)",
      '(await (await linkTo(members.at(-1))).run([["readonly"], ...commands])).slice(1)',
      "settings is never read"
    ]
  ]
}
