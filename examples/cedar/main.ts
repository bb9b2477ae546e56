import { HttpRouter, HttpServer, HttpServerResponse } from "@effect/platform"
import { NodeRuntime } from "@effect/platform-node"
import { Console, Effect, Layer } from "effect"
import { authMiddleware } from "effect-token-auth"
import { Cedar, principalOf } from "effect-token-auth/cedar"
import { TokenIssuer } from "effect-token-auth/issuer"
import { authFor, Loopback, serverUrl } from "../setup.js"

const owners = new Map([["1", "user:1"]])

const edit = Effect.gen(function* () {
  const { id = "" } = yield* HttpRouter.params
  const sub = owners.get(id)
  if (sub === undefined) return HttpServerResponse.empty({ status: 404 })
  const resource = { type: "Document", id }
  const entities = [{ uid: resource, attrs: { owner: { __entity: principalOf({ sub }) } } }]
  yield* Cedar.authorize({ action: "edit", resource, entities })
  return HttpServerResponse.text("saved")
})

const Server = HttpRouter.empty.pipe(
  HttpRouter.get("/documents/:id", HttpServerResponse.text("the text")),
  HttpRouter.put("/documents/:id", edit),
  HttpRouter.del("/documents/:id", HttpServerResponse.text("deleted")),
  authMiddleware,
  HttpServer.serve(),
  Layer.provideMerge(Loopback),
  Layer.provideMerge(authFor(import.meta.url))
)

const people = {
  owner: { sub: "user:1" },
  reader: { sub: "user:2" },
  admin: { sub: "user:3", roles: ["admin"] }
}

Effect.gen(function* () {
  const url = `${yield* serverUrl}/documents/1`
  for (const [who, claims] of Object.entries(people)) {
    const headers = { authorization: `Bearer ${yield* (yield* TokenIssuer).issue(claims)}` }
    const answers = yield* Effect.forEach(["GET", "PUT", "DELETE"], (method) =>
      Effect.promise(async () => `${method} ${(await fetch(url, { method, headers })).status}`)
    )
    yield* Console.log(`${who}: ${answers.join(", ")}`)
  }
}).pipe(Effect.provide(Server), NodeRuntime.runMain)
