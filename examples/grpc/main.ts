import { fileURLToPath } from "node:url"
import { NodeRuntime } from "@effect/platform-node"
import * as grpc from "@grpc/grpc-js"
import { loadSync } from "@grpc/proto-loader"
import { Console, Effect } from "effect"
import { CurrentClaims, Revocation } from "effect-token-auth"
import { grpcAuthInterceptor, grpcHandler } from "effect-token-auth/grpc"
import { TokenIssuer } from "effect-token-auth/issuer"
import { authFor, port } from "../setup.js"

const proto = loadSync(fileURLToPath(new URL("account.proto", import.meta.url)))
const service = proto["example.Account"] as grpc.ServiceDefinition

const startServer = Effect.gen(function* () {
  const server = new grpc.Server({ interceptors: [yield* grpcAuthInterceptor] })
  yield* Effect.addFinalizer(() => Effect.sync(() => server.forceShutdown()))
  server.addService(service, {
    Me: yield* grpcHandler(() => Effect.map(CurrentClaims, ({ sub }) => ({ sub }))),
    LogOut: yield* grpcHandler(() =>
      Effect.gen(function* () {
        yield* (yield* Revocation).revoke(yield* CurrentClaims, { reason: "logout" })
        return {}
      })
    )
  })
  const address = `127.0.0.1:${yield* port}`
  return yield* Effect.async<string, Error>((resume) =>
    server.bindAsync(address, grpc.ServerCredentials.createInsecure(), (error, bound) =>
      resume(error ? Effect.fail(error) : Effect.succeed(`127.0.0.1:${bound}`))
    )
  )
})

const call = (client: grpc.Client, name: string, token?: string): Effect.Effect<void> =>
  Effect.async((resume) => {
    const { path, requestSerialize, responseDeserialize } = service[name] as grpc.MethodDefinition<object, object>
    const metadata = new grpc.Metadata()
    if (token !== undefined) metadata.set("authorization", `Bearer ${token}`)
    client.makeUnaryRequest(path, requestSerialize, responseDeserialize, {}, metadata, (error, reply) =>
      resume(Console.log(`${name}: ${error ? `${grpc.status[error.code]} ${error.details}` : JSON.stringify(reply)}`))
    )
  })

Effect.gen(function* () {
  const client = new grpc.Client(yield* startServer, grpc.credentials.createInsecure(), { "grpc.enable_http_proxy": 0 })
  const token = yield* (yield* TokenIssuer).issue({ sub: "user:1" })
  yield* call(client, "Me")
  yield* call(client, "Me", token)
  yield* call(client, "LogOut", token)
  yield* call(client, "Me", token)
  client.close()
}).pipe(Effect.scoped, Effect.provide(authFor(import.meta.url)), NodeRuntime.runMain)
