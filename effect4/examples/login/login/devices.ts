import { Effect } from "effect"
import { HttpApiBuilder } from "effect/http-api"
import { CurrentClaims } from "effect4-token-auth"
import { Sessions } from "effect4-token-auth/sessions"
import { LoginApi } from "../contract.js"

const ownDevices = Effect.gen(function* () {
  const { sub, custom } = yield* CurrentClaims
  const sessions = yield* (yield* Sessions).list(sub)
  return sessions.map((session) => ({ ...session, isCurrent: session.sessionId === custom.sid }))
})

export const DeviceHandlers = HttpApiBuilder.group(LoginApi, "devices", (handlers) =>
  handlers
    .handle("list", () => ownDevices)
    .handle("end", ({ params }) =>
      Effect.gen(function* () {
        // `end` takes anyone's session, so the id comes from the caller's own list.
        const device = (yield* ownDevices).find(({ sessionId }) => sessionId === params.sessionId)
        if (device !== undefined) yield* (yield* Sessions).end(device.sessionId)
      })
    )
)
