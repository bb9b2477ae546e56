import { NodeRuntime } from "@effect/platform-node"
import { Console, Effect, Layer } from "effect"
import { Accounts } from "../accounts.js"
import { authFor, Loopback, serverUrl } from "../setup.js"
import { Api } from "./app.js"

const instructions = (url: string): string => `Listening on ${url}. Try:

curl -i ${url}/me
TOKEN=$(curl -s ${url}/login -d '{"username":"member","password":"member-password"}' | cut -d'"' -f4)
curl -i ${url}/me -H "Authorization: Bearer $TOKEN"
curl -i ${url}/admin/users -H "Authorization: Bearer $TOKEN"
curl -i ${url}/auth/logout -X POST -H "Authorization: Bearer $TOKEN"
curl -i ${url}/me -H "Authorization: Bearer $TOKEN"
`

serverUrl.pipe(
  Effect.flatMap((url) => Console.log(instructions(url))),
  Effect.zipRight(Effect.never),
  Effect.provide(Api.pipe(Layer.provideMerge(Loopback), Layer.provide([Accounts.Default, authFor(import.meta.url)]))),
  NodeRuntime.runMain
)
