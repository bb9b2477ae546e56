export default {
  "hosts/movedAddress": [
    [
      "two masters, the promoted one stays",
      "redis/Claimants.ts",
      "isLikelier ? longSettleMillis : settleMillis",
      "settleMillis",
      "not left"
    ]
  ],
  "hosts/dragonfly": [
    [
      "master, Dragonfly's identity",
      "redis/serverInfo.ts",
      ' ?? fieldIn(replication, "master_replid")',
      "",
      "when it moves"
    ]
  ],
  "hosts/sentinel": [
    [
      "the app's database",
      "redis/borrowed.ts",
      "(prevCondition ?? client.condition)?.select ?? ",
      "",
      "selects a database.*today"
    ],
    [
      "the app's database, selected later",
      "redis/borrowed.ts",
      "databases.get(link) !== databaseOf(client)",
      "false",
      "selects a database.*today"
    ]
  ],
  "redis/twoMasters": [
    [
      "two masters, the first is the successor",
      "redis/Claimants.ts",
      " && !hasReplaced(held, found)",
      "",
      "promoted from the other"
    ],
    [
      "two masters, the first is led to again",
      "redis/Claimants.ts",
      "known === this.leftBehind",
      "false",
      "led to it again"
    ],
    [
      "two masters, a restart is no promotion",
      "redis/serverInfo.ts",
      'fieldIn(stats, "total_net_repl_input_bytes") !== "0"',
      "true",
      "not missed when it goes"
    ],

    ["two masters, when both connections break", "redis/Claimants.ts", " || this.isIncomplete()", "", "stale, real"],

    ["two masters, both promoted", "redis/succession.ts", "!other.isPromoted && ", "", "was promoted too"],

    [
      "two masters, when one connection breaks",
      "redis/master.ts",
      "if (claimants.isIncomplete()) throw rivalOutOfReach",
      "",
      "out of reach"
    ],

    [
      "two masters, a logout that only the stale one took",
      "redis/succession.ts",
      "hasReplaced(writer, one)",
      "true",
      "too few replicas"
    ],
    ["two masters, at start-up", "redis/master.ts", "found.isYoung", "false", "starts then"],

    [
      "two masters, after a new connection",
      "redis/master.ts",
      "lastRunId !== found.runId",
      "false",
      "at either counts"
    ],
    [
      "two masters, neither believed alone",
      "redis/Claimants.ts",
      "this.all.length === 1 && (await follows(",
      "true || (await follows(",
      "at either counts"
    ],
    [
      "two masters, the stricter entry",
      "revocation/redis/reader.ts",
      "decodeSubject(other).before > decodeSubject(one).before",
      "false",
      "at either counts"
    ],
    [
      "two masters, a logout at both",
      "redis/master.ts",
      "all.map(async (one)",
      "all.slice(0, 1).map(async (one)",
      "reach both"
    ],
    [
      "two masters, a proof used at either",
      "revocation/redis/store.ts",
      "replies.map(valueIn)",
      "replies.slice(0, 1).map(valueIn)",
      "reach both"
    ],
    ["two masters, no session", "redis/master.ts", "all.length > 1 && !mayBeSeveral", "false", "sessions wait"]
  ],
  "redis/tls": [
    ["certificate, of another host", "redis/tls.ts", "raw.equals(certificate.raw)", "true", "trusted authority"]
  ],
  "redis/single": [
    ["master, on each round trip", "redis/masterLink.ts", "!role?.isMaster", "false", "again, by ROLE"],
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
