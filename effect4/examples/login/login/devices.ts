import { Effect } from "effect"
import { HttpApiBuilder } from "effect/http-api"
import { CurrentClaims } from "effect4-token-auth"
import { endOwnSession, Sessions } from "effect4-token-auth/sessions"
import { LoginApi } from "../contract.js"

const ownDevices = Effect.gen(function* () {
  const { sub, custom } = yield* CurrentClaims
  const sessions = yield* (yield* Sessions).list(sub)
  return sessions.map((session) => ({ ...session, isCurrent: session.sessionId === custom.sid }))
})

export const DeviceHandlers = HttpApiBuilder.group(LoginApi, "devices", (handlers) =>
  handlers
    .handle("list", () => ownDevices)
    .handle("end", ({ params }) => Effect.asVoid(endOwnSession(params.sessionId)))
)
