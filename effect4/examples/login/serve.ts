import { createServer } from "node:http"
import { NodeHttpServer, NodeRuntime } from "@effect/platform-node"
import { ByteSize, Config, Effect, Layer } from "effect"
import { HttpServerRequest } from "effect/http"

export const Loopback = Layer.merge(
  NodeHttpServer.layerConfig(createServer, { host: Config.succeed("127.0.0.1"), port: Config.Port("PORT") }),
  Layer.succeed(HttpServerRequest.MaxBodySize, ByteSize.kibibytes(8))
)

/** Runs a service until it is stopped, and tells start.ts when it listens. */
export const launch = <E>(service: Layer.Layer<never, E>): void =>
  Layer.effectDiscard(Effect.sync(() => process.send?.("listening"))).pipe(
    Layer.provide(service),
    Layer.launch,
    NodeRuntime.runMain
  )
