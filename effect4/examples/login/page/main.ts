import { Effect } from "effect"
import { login } from "./clients.js"
import { element, isLoggedOut, onSubmit, run, show } from "./dom.js"
import { showHome } from "./home.js"
import { showReset } from "./reset.js"

onSubmit("login", (field) =>
  Effect.andThen(login.logIn({ payload: { username: field("username"), password: field("password") } }), showHome)
)

element("to-forgot").addEventListener("click", () => show("forgot"))
element("to-login").addEventListener("click", () => show("login"))

// A second link, pasted into the same tab, loads no page.
addEventListener("hashchange", () => run(showReset))

// No script can see the cookies, so the API's answer tells whether anyone is logged in.
const showHomeOrLogin = Effect.catchIf(showHome, isLoggedOut, () => Effect.sync(() => show("login")))

run(location.pathname === "/reset" ? showReset : showHomeOrLogin)
