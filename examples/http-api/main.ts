import { HttpApiBuilder, HttpApiSwagger } from "@effect/platform"
import { NodeRuntime } from "@effect/platform-node"
import { Console, Effect, Layer } from "effect"
import { AuthenticationLive, CurrentClaims } from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import { authFor, Loopback, serverUrl } from "../setup.js"
import { Api } from "./api.js"

const Account = HttpApiBuilder.group(Api, "account", (handlers) =>
  handlers.handle("me", () => Effect.map(CurrentClaims, ({ sub }) => ({ sub })))
)

const Server = HttpApiBuilder.serve().pipe(
  Layer.provideMerge(Loopback),
  Layer.provide(HttpApiSwagger.layer({ path: "/docs" })),
  Layer.provide(HttpApiBuilder.api(Api)),
  Layer.provide(Account),
  Layer.provide(AuthenticationLive),
  Layer.provideMerge(authFor(import.meta.url))
)

Effect.gen(function* () {
  const token = yield* (yield* TokenIssuer).issue({ sub: "user:1" })
  yield* Console.log(`Open ${yield* serverUrl}/docs, press Authorize, and paste\n\n${token}\n`)
  return yield* Effect.never
}).pipe(Effect.provide(Server), NodeRuntime.runMain)
