import { fileURLToPath } from "node:url"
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

// In an app of your own this is two lines of config.toml. The example must start on Node 20 too, which has no SQLite.
const hasOtherStore = ["REDIS_URL", "REDIS_CLUSTER", "REDIS_SENTINELS", "TOKEN_STORE_URL"].some(
  (name) => process.env[name]
)
const store =
  process.getBuiltinModule("node:sqlite") === undefined || hasOtherStore
    ? {}
    : { TOKEN_STORE_PATH: fileURLToPath(new URL("data/auth.db", import.meta.url)) }

serverUrl.pipe(
  Effect.flatMap((url) => Console.log(instructions(url))),
  Effect.zipRight(Effect.never),
  Effect.provide(
    Api.pipe(Layer.provideMerge(Loopback), Layer.provide([Accounts.Default, authFor(import.meta.url, {}, store)]))
  ),
  NodeRuntime.runMain
)
