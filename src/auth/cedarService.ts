import * as Effect from "effect/Effect"
import { CurrentClaims } from "../model/Claims.js"
import { AccessDenied } from "../model/errors.js"
import type { CedarService } from "../policy/Cedar.js"
import type { Policy } from "../policy/Policy.js"
import { deny } from "./denial.js"
import { currentExchange } from "./Exchange.js"

const switchedOff = Effect.as(
  Effect.logError("effect-token-auth: Cedar.authorize denies everything, because [cedar] is not enabled"),
  "[cedar] is not enabled"
)

export const makeCedarService = (policy: Policy | undefined): CedarService => ({
  authorize: (request) =>
    Effect.gen(function* () {
      const claims = yield* CurrentClaims
      const exchange = yield* currentExchange.get
      const objection = yield* policy?.objectionTo(claims, exchange?.call, request) ?? switchedOff
      if (objection !== undefined)
        return yield* deny(claims, new AccessDenied({ detail: `in Cedar.authorize, ${objection}` }))
    })
})
