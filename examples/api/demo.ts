import { NodeRuntime } from "@effect/platform-node"
import { Effect, Layer } from "effect"
import { authFor, Loopback, serverUrl } from "../setup.js"
import { Accounts } from "./accounts.js"
import { Api } from "./app.js"

const walkThrough = async (url: string): Promise<void> => {
  const show = async (what: string, route: string, expected: number, init: RequestInit = {}): Promise<string> => {
    const [method = "GET", path] = route.split(" ")
    const response = await fetch(`${url}${path}`, { method, ...init })
    const body = await response.text()
    console.log(
      `${what.padEnd(14)} ${route.padEnd(17)} ${response.status}  ${body.length > 70 ? `${body.slice(0, 69)}…` : body}`
    )
    if (response.status !== expected) throw new Error(`Expected ${expected}`)
    return body
  }

  console.log(`The example API is on ${url}\n`)
  await show("no token", "GET /me", 401)
  const login = await show("log in", "POST /login", 200, { body: '{"username":"member","password":"member-password"}' })
  const withToken = { headers: { authorization: `Bearer ${JSON.parse(login).token}` } }
  await show("with the token", "GET /me", 200, withToken)
  await show("not an admin", "GET /admin/users", 403, withToken)
  await show("log out", "POST /logout", 204, withToken)
  await show("same token", "GET /me", 401, withToken)
}

serverUrl.pipe(
  Effect.flatMap((url) => Effect.promise(() => walkThrough(url))),
  Effect.provide(Api.pipe(Layer.provideMerge(Loopback), Layer.provide([Accounts.Default, authFor(import.meta.url)]))),
  NodeRuntime.runMain
)
