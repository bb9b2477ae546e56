import { Revocation, RevocationControl, RevocationLive, RevocationTest } from "effect-token-auth"
import { expect } from "vitest"
import { makeMemoryStore } from "../../src/revocation/memory.js"
import { DateTime, Effect, Layer, TestClock } from "../effect/core.js"
import { it } from "../support/it.js"
import { someClaims } from "../support/tokens.js"
import { captureLogs, eventually, outcome, withEnv } from "../support/world.js"

it.effect("drops entries once their tokens expire, and never a live one", () =>
  Effect.gen(function* () {
    const store = yield* makeMemoryStore
    for (let i = 0; i < 50_000; i++) yield* store.putToken(`t${i}`, "r", i % 2 === 0 ? 60_000 : 60_001)
    yield* store.putSubject("short", { before: 0, reason: "r" }, 1000)
    yield* store.putSubject("for ever", { before: 0, reason: "r" }, Number.POSITIVE_INFINITY)
    yield* TestClock.adjust(60_000)
    yield* eventually(() => store.subjects.size === 1)
    expect([...store.tokens.keys()]).toEqual(Array.from({ length: 25_000 }, (_, i) => `t${2 * i + 1}`))

    yield* eventually(Effect.map(TestClock.adjust(60_000), () => store.tokens.size === 0))
    expect([...store.subjects.keys()]).toEqual(["for ever"])
  })
)

it.effect("RevocationTest lists its entries, follows TestClock, and can be down", () =>
  Effect.gen(function* () {
    const [store, control] = [yield* Revocation, yield* RevocationControl]
    const claims = someClaims({ tokenId: "t", exp: DateTime.makeUnsafe(1500) })
    yield* store.revoke(claims, { reason: "logout" })
    yield* store.revokeSubject("s", { except: "e" })
    const subject = { _tag: "Subject", sub: "s", reason: "revoked", before: DateTime.makeUnsafe(0), except: "e" }
    expect(yield* control.entries).toEqual([
      { _tag: "Token", tokenId: "t", reason: "logout", expiresAt: DateTime.makeUnsafe(2000) },
      subject
    ])

    yield* control.setOutage(true)
    expect(
      yield* Effect.forEach([store.check(claims), store.revoke(claims), store.revokeSubject("x")], outcome)
    ).toEqual(Array(3).fill("RevocationUnavailable"))
    yield* control.setOutage(false)
    yield* TestClock.adjust(2000)
    expect(yield* control.entries).toEqual([subject])
  }).pipe(Effect.provide(RevocationTest))
)

it.effect("RevocationLive without Redis says once that revocations stay in the process", () => {
  const logs = captureLogs()
  return Layer.build(RevocationLive).pipe(
    Effect.map(() =>
      expect(logs.lines).toEqual([expect.stringMatching(/revocations stay in this process.*\[token\.store\]/)])
    ),
    withEnv({}),
    logs.provide
  )
})
