import { Effect } from "effect"

interface Failure {
  readonly _tag: string
  readonly message: string
}

export type Action = Effect.Effect<void, Failure>

export const element = (id: string): HTMLElement => {
  const found = document.getElementById(id)
  if (found === null) throw new Error(`The page has no #${id}`)
  return found
}

const say = (message: string): void => {
  element("message").textContent = message
}

/** Shows one section of the page, with empty forms. */
export const show = (view: "login" | "forgot" | "reset" | "home" | "confirm", message = ""): void => {
  for (const form of document.forms) form.reset()
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== view
  element(view).querySelector("input")?.focus()
  say(message)
}

/** The session client has tried a refresh before any of these reaches the page. */
export const isLoggedOut = ({ _tag }: Failure): boolean =>
  ["TokenMissing", "TokenInvalid", "TokenExpired", "TokenRevoked"].includes(_tag)

const report = (failure: Failure): void =>
  isLoggedOut(failure) ? show("login", "Your session has ended") : say(failure.message)

export const run = (action: Action): void => {
  say("")
  Effect.runFork(Effect.catch(action, (failure) => Effect.sync(() => report(failure))))
}

export const onClick = (id: string, action: Action): void => element(id).addEventListener("click", () => run(action))

export const onSubmit = (id: string, action: (field: (name: string) => string) => Action): void =>
  element(id).addEventListener("submit", (event) => {
    event.preventDefault()
    const fields = new FormData(event.target as HTMLFormElement)
    run(action((name) => String(fields.get(name))))
  })
