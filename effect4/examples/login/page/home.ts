import { DateTime, Effect } from "effect"
import type { Device } from "../contract.js"
import { account, devices, login, session } from "./clients.js"
import { type Action, element, onClick, onSubmit, run, show } from "./dom.js"

const make = (tag: "li" | "span" | "small" | "button", ...children: Array<Node | string>): HTMLElement => {
  const made = document.createElement(tag)
  made.append(...children)
  return made
}

const rowOf = ({ sessionId, label = "Unknown", startedAt, isCurrent }: typeof Device.Type): HTMLElement => {
  const since = DateTime.formatLocal(startedAt, { dateStyle: "medium", timeStyle: "short" })
  const end = make("button", "End")
  end.addEventListener("click", () => run(Effect.andThen(devices.end({ params: { sessionId } }), showHome)))
  return make(
    "li",
    make("span", label, make("small", `Since ${since}`)),
    isCurrent ? make("small", "This device") : end
  )
}

export const showHome = Effect.gen(function* () {
  const { username, balance } = yield* account.show()
  element("devices").replaceChildren(...(yield* devices.list()).map(rowOf))
  element("username").textContent = username
  element("balance").textContent = String(balance)
  show("home")
})

const withdraw: Action = account.withdraw().pipe(
  Effect.andThen(showHome),
  Effect.catchTag("TokenInvalid", (error) => (error.stepUp ? Effect.sync(() => show("confirm")) : Effect.fail(error)))
)

onClick("withdraw", withdraw)

// The new login takes the place of the old one, and then the request is repeated.
onSubmit("confirm", (field) => {
  const payload = { username: element("username").textContent, password: field("password") }
  return Effect.andThen(login.logIn({ payload }), withdraw)
})

onClick("cancel", showHome)

onClick(
  "log-out",
  Effect.map(session.logout, () => show("login", "You have logged out"))
)
