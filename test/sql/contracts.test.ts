import { Revocation } from "effect-token-auth"
import { RevocationSql, SessionStoreSql } from "effect-token-auth/sql"
import { checkRevocationStore, checkSessionStore } from "effect-token-auth/testing"
import { describe, expect } from "vitest"
import { Effect, Layer } from "../effect/core.js"
import { embeddedClients } from "../effect/sql.js"
import { it } from "../support/it.js"
import { property } from "../support/properties.js"
import { agreesWithModel, histories } from "../support/sessionModel.js"
import { sessionSuite } from "../support/sessionSuite.js"
import { sessionLayers } from "../support/sessions.js"
import { databases, newPrefix, newTables, patiently, pgClientOn, postgres, sqlStoreOn } from "../support/sql.js"
import { someClaims } from "../support/tokens.js"
import { folder, quietly, service } from "../support/world.js"

const keepsBoth = (options) =>
  Effect.all(
    [checkRevocationStore(service(Revocation, RevocationSql(options))), checkSessionStore(SessionStoreSql(options))],
    {
      concurrency: 2
    }
  ).pipe(quietly)

describe.each([...databases, ...(postgres ? [["pgbouncer", () => newTables(postgres.pooled)]] : [])])(
  "on %s",
  (_, open) => {
    it.live("both stores keep their contracts", () => keepsBoth(open().options))

    it.live("more checks at once than one statement takes each get their own answer", () =>
      Effect.gen(function* () {
        const { revoke, status } = yield* quietly(sqlStoreOn(open().options))
        const all = Array.from({ length: 1200 }, () => someClaims())
        yield* Effect.forEach(
          all.filter((_, index) => index % 50 === 0),
          (claims) => revoke(claims)
        )
        expect(yield* Effect.forEach(all, status, { concurrency: "unbounded" })).toEqual(
          all.map((_, index) => (index % 50 === 0 ? "TokenRevoked" : "ok"))
        )
      })
    )

    sessionSuite((more) => {
      const { options } = open()
      return sessionLayers(RevocationSql(options), { ...more, store: SessionStoreSql(options) })
    })

    property("sessions agree with the model", histories, 6, (history) => {
      const { options } = open()
      const stores = Effect.all([SessionStoreSql(options), service(Revocation, RevocationSql(options))])
      return Effect.flatMap(quietly(stores), (both) => agreesWithModel(...both, history))
    })
  }
)

const shouting = {
  transformResultNames: (name) => name.toUpperCase(),
  transformQueryNames: (name) => name.toUpperCase()
}

const clients = {
  ...embeddedClients,
  ...(postgres && { "Postgres, which transforms names, behind pgbouncer": () => pgClientOn(postgres.pooled, shouting) })
}

it.live.each(Object.keys(clients))("on the app's client for %s, both stores keep their contracts", (name) =>
  Effect.flatMap(Layer.build(clients[name](folder().path("app.db"))), (client) =>
    Effect.provide(keepsBoth(patiently({ prefix: newPrefix() })), client)
  )
)
