import { DateTime, Effect } from "effect"
import { HttpApiBuilder } from "effect/http-api"
import { requireSameOrigin } from "effect4-token-auth"
import { Sessions, sessionResponse } from "effect4-token-auth/sessions"
import { LoginApi, WrongPassword } from "../contract.js"
import { Passwords } from "./Passwords.js"

/** A rough name for the list of devices. A user agent also names those that it descends from, so the order counts. */
const labelOf = (userAgent = ""): string => {
  const first = (...names: Array<string>) => names.find((name) => userAgent.includes(name))
  const system = first("Android", "iPhone", "Windows", "Mac", "Linux") ?? "an unknown system"
  return `${first("Firefox", "Chrome", "Safari") ?? "A program"} on ${system}`
}

export const LoginHandlers = HttpApiBuilder.group(LoginApi, "login", (handlers) =>
  handlers.handle("logIn", ({ payload: { username, password }, request }) =>
    Effect.gen(function* () {
      yield* requireSameOrigin
      const checkedSince = yield* DateTime.now
      if (!(yield* (yield* Passwords).check(username, password)))
        return yield* new WrongPassword({ message: "Wrong name or password" })
      const label = labelOf(request.headers["user-agent"])
      return yield* sessionResponse(yield* (yield* Sessions).start({ sub: username }, { label, checkedSince }))
    })
  )
)
