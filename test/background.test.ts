import { AuthAudit, TokenAuth } from "effect-token-auth"
import { everyInterval } from "../src/support/background.js"
import { Effect, interruptsItsFiber, Layer, loggingTo } from "./effect/core.js"
import { it } from "./support/it.js"
import { authLayer, hs256, jwt } from "./support/tokens.js"
import { eventually, quietly, service } from "./support/world.js"

const brokenLogger = Effect.provide(loggingTo(({ level }) => level === "DEBUG" || JSON.parse("{")))

const faults = {
  "ends as interrupted": [Effect.interrupt, quietly],
  "interrupts its fiber": [interruptsItsFiber, quietly],
  "dies while the logger throws": [Effect.die("no"), brokenLogger]
}

it.live.each(Object.keys(faults))("the next round comes after work that %s", (name) => {
  const [fault, logging] = faults[name]
  let rounds = 0
  const work = Effect.andThen(
    Effect.sync(() => rounds++),
    fault
  )
  return logging(
    Effect.andThen(
      everyInterval(() => 1, work),
      eventually(() => rounds > 2, 5)
    )
  )
})

it.live.each(Object.keys(faults))("the next audit event comes after a sink that %s", (name) => {
  const [fault, logging] = faults[name]
  let events = 0
  const sink = AuthAudit.layer(() =>
    Effect.andThen(
      Effect.sync(() => events++),
      fault
    )
  )
  return Effect.gen(function* () {
    const { authenticate } = yield* service(TokenAuth, Layer.provide(authLayer(hs256), sink))
    yield* Effect.forEach([jwt(), jwt(), jwt()], authenticate)
    yield* eventually(() => events === 3, 5)
  }).pipe(logging)
})
