// A worker on D1. Each request is one call of a store, or one contract.
import * as D1Client from "@effect/sql-d1/D1Client"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as ManagedRuntime from "effect/ManagedRuntime"
import { Revocation } from "effect-token-auth"
import { RevocationSql, SessionStoreSql } from "effect-token-auth/sql"
import { checkRevocationStore, checkSessionStore } from "effect-token-auth/testing"
import { dateTimeAt, layerEffect, Service } from "../../src/compat/runtime.js"
import { storeBehind } from "../../src/revocation/store.js"

const Calls = Service()("Calls")

const options = { timeout: "20 seconds" }

const calls = Effect.map(
  Effect.all([Effect.map(Revocation, storeBehind), SessionStoreSql(options)]),
  ([revocations, sessions]) => ({
    ...sessions,
    ...revocations,
    putSubject: (sub, entry, lifetime = Number.POSITIVE_INFINITY) => revocations.putSubject(sub, entry, lifetime),
    check: (tokenId, sub, iat) => revocations.check({ tokenId, sub, iat: iat && dateTimeAt(iat) }),
    revocationContract: () => checkRevocationStore(revocations),
    sessionContract: () => checkSessionStore(sessions)
  })
)

let runtime

export default {
  fetch: async (request, { DB }) => {
    runtime ??= ManagedRuntime.make(
      layerEffect(Calls, calls).pipe(Layer.provide(RevocationSql(options)), Layer.provide(D1Client.layer({ db: DB })))
    )
    const [name, ...values] = (await request.json()).map((value) => value ?? undefined)
    const answer = Effect.match(
      Effect.flatMap(Calls, (all) => all[name](...values)),
      {
        onSuccess: (value) => ({ value }),
        onFailure: ({ _tag, message }) => ({ error: { _tag, message } })
      }
    )
    return Response.json(await runtime.runPromise(answer))
  }
}
