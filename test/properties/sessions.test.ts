import { Revocation, RevocationMemory } from "effect-token-auth"
import { makeMemorySessionStore } from "../../src/sessions/memoryStore.js"
import { Effect } from "../effect/core.js"
import { property } from "../support/properties.js"
import { agreesWithModel, histories } from "../support/sessionModel.js"
import { service } from "../support/world.js"

property("sessions agree with a model on any sequence of steps", histories, 200, (history) =>
  Effect.flatMap(Effect.all([makeMemorySessionStore, service(Revocation, RevocationMemory)]), (stores) =>
    agreesWithModel(...stores, history)
  )
)
