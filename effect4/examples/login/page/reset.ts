import { Effect } from "effect"
import { reset } from "./clients.js"
import { element, onSubmit, show } from "./dom.js"

const token = (): string => location.hash.slice(1)

const leave = (message: string): void => {
  history.replaceState(null, "", "/")
  show("login", message)
}

/** Opening a link only peeks, since a mail scanner may have been there first. */
export const showReset = Effect.gen(function* () {
  const { username } = yield* reset.peek({ payload: { token: token() } })
  element("reset-username").textContent = username
  show("reset")
}).pipe(Effect.catchTag("OneTimeTokenRefused", ({ message }) => Effect.sync(() => leave(message))))

onSubmit("forgot", (field) =>
  Effect.map(reset.request({ payload: { username: field("username") } }), () =>
    show("login", "If that account exists, its link is now in the server's terminal")
  )
)

onSubmit("reset", (field) =>
  reset.finish({ payload: { token: token(), password: field("password") } }).pipe(
    Effect.map(() => leave("Your password is changed, and every device is logged out")),
    Effect.catchTag("OneTimeTokenRefused", ({ message }) => Effect.sync(() => leave(message)))
  )
)
