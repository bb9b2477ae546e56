import { RevocationSql, SessionStoreSql } from "effect-token-auth/sql"
import { describe } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { oneTimeSuite, openOneTime, worksOnceInTwoProcesses } from "../support/oneTimeSuite.js"
import { databases } from "../support/sql.js"
import { quietly } from "../support/world.js"

describe.each(databases)("on %s", (_, open) => {
  oneTimeSuite(() => {
    const { options } = open()
    return quietly(openOneTime(RevocationSql(options), { store: SessionStoreSql(options) }))
  })

  it.live("a one-time token works once in two processes, and the tables hold none", () => {
    const { options, query } = open()
    const env = Object.fromEntries(
      Object.entries(options).map(([name, value]) => [`TOKEN_STORE_${name.toUpperCase()}`, value])
    )
    const tables = ["sessions", "subject_sessions", "once", "revoked_tokens", "revoked_subjects"]
    return worksOnceInTwoProcesses(
      env,
      Effect.map(
        Effect.forEach(tables, (name) => query(`SELECT * FROM ~${name}`)),
        JSON.stringify
      )
    )
  })
})
