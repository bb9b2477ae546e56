// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are pieces of the source
export default {
  "revocation/ownStores": [
    [
      "own store, no transaction joined",
      "revocation/storeTimeout.ts",
      "runApart(call)",
      "runApart(Effect.succeed(resume(call)))",
      "caller's services"
    ]
  ],
  "sql/settings": [
    ["sql, beside [redis]", "settings/storeSettings.ts", "redis.isInFile && sql.isInFile", "false", "a mistake stops"],
    ["sql, empty address", "settings/storeSettings.ts", "if (empty) reject", "if (false) reject", "a mistake stops"],
    [
      "sql, verify-ca needs an authority",
      "settings/postgresAddress.ts",
      'mode === "verify-ca" && authority === undefined',
      "false",
      "a mistake stops"
    ]
  ],
  "sql/contracts": [
    [
      "sql, swap compares",
      "sql/entries.ts",
      "entry = :expected",
      "entry <> :expected || '!'",
      "file.*keep their contracts"
    ],
    ["sql, an id counts once", "sql/entries.ts", "WHERE held.expires_at <= ${now}", "", "file.*keep their contracts"],
    [
      "sql, a subject's moment",
      "revocation/sql/store.ts",
      "held.issued_up_to <= excluded.issued_up_to",
      "1 = 1",
      "file.*keep their contracts"
    ]
  ],
  "sql/appClient": [
    ["sql, libsql on a file", "sql/appClient.ts", "if (isLocalLibsql(given))", "if (false)", "libsql on a local"]
  ],
  "sql/file": [
    ["sql, file replaced", "sql/sqliteFile.ts", "presentFiles() !== openFiles", "false", "not believed"],
    ["sql, file's mode", "sql/sqliteFile.ts", "0o600", "0o644", "owner's alone"]
  ],
  "sql/tables": [
    ["sql, tables made anew", "sql/queries.ts", "made === madeAt", "true", "file.*a dropped table"],
    [
      "sql, tables emptied",
      "sql/queries.ts",
      "made === madeAt",
      "made === null || made === madeAt",
      "file.*been emptied"
    ],
    ["sql, format", "sql/queries.ts", "state !== formatVersion", "false", "file.*refuses after .INSERT"],
    ["sql, on_error", "revocation/sql/store.ts", "(claims, onError)", '(claims, "allow")', "file.*refuses after .DROP"],
    [
      "sql, live rows are not swept",
      "sql/sweeping.ts",
      "expires_at <= ${now}",
      "expires_at <= 9007199254740991",
      "file.*a sweep"
    ],
    ["sql, prefix", "settings/sqlSettings.ts", "{0,39}$/", "{0,39}/", "sqlSchema refuses"]
  ],
  "sql/postgres": [
    ["sql, standby", "sql/queries.ts", "WHEN pg_is_in_recovery() THEN", "WHEN false THEN", "paused standby"],
    [
      "sql, row-level security",
      "sql/queries.ts",
      "`row_security_active('${name}')`",
      "`'${name}' = ''`",
      "security on revoked"
    ],
    [
      "sql, TLS verified",
      "sql/postgresTls.ts",
      "rejectUnauthorized: true",
      "rejectUnauthorized: false",
      "TLS is always"
    ],
    [
      "sql, TLS host",
      "settings/postgresAddress.ts",
      'mode === "verify-ca" ? undefined : host',
      "undefined",
      "TLS is always"
    ],
    ["sql, encoding", "sql/setUp.ts", 'settings.server_encoding !== "UTF8"', "false", "every subject"],
    [
      "sql, no row in the log",
      "sql/failure.ts",
      "`a statement failed (${code})`",
      "`a statement failed (${code}) ${messages}`",
      "quotes a row"
    ],
    ["sql, a write is not repeated", "sql/retrying.ts", "|| statement.writes ", "", "connection breaks"]
  ]
}
