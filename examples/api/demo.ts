import { NodeRuntime } from "@effect/platform-node"
import { Effect, Layer } from "effect"
import { Accounts } from "../accounts.js"
import { authFor, Loopback, serverUrl } from "../setup.js"
import { Api } from "./app.js"

const walkThrough = async (url: string): Promise<void> => {
  const show = async (what: string, route: string, expected: number, init: RequestInit = {}): Promise<string> => {
    const [method = "GET", path] = route.split(" ")
    const response = await fetch(`${url}${path}`, { method, ...init })
    const body = await response.text()
    console.log(
      `${what.padEnd(14)} ${route.padEnd(18)} ${response.status}  ${body.length > 70 ? `${body.slice(0, 69)}…` : body}`
    )
    if (response.status !== expected) throw new Error(`Expected ${expected}`)
    return body
  }

  console.log(`The example API is on ${url}\n`)
  await show("no token", "GET /me", 401)
  const login = await show("log in", "POST /login", 200, { body: '{"username":"member","password":"member-password"}' })
  const bearer = (answer: string): RequestInit => ({
    headers: { authorization: `Bearer ${JSON.parse(answer).access_token}` }
  })
  const grant = (answer: string): RequestInit => ({
    body: new URLSearchParams({ grant_type: "refresh_token", refresh_token: JSON.parse(answer).refresh_token })
  })
  await show("with the token", "GET /me", 200, bearer(login))
  await show("not an admin", "GET /admin/users", 403, bearer(login))
  const next = await show("refresh", "POST /auth/refresh", 200, grant(login))
  await show("the new token", "GET /devices", 200, bearer(next))
  await show("log out", "POST /auth/logout", 204, grant(next))
  await show("the new token", "GET /me", 401, bearer(next))
  await show("the old token", "GET /me", 401, bearer(login))
  await show("refresh", "POST /auth/refresh", 400, grant(next))
}

serverUrl.pipe(
  Effect.flatMap((url) => Effect.promise(() => walkThrough(url))),
  Effect.provide(Api.pipe(Layer.provideMerge(Loopback), Layer.provide([Accounts.Default, authFor(import.meta.url)]))),
  NodeRuntime.runMain
)
