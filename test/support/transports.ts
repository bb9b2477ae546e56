import * as grpc from "@grpc/grpc-js"
import {
  Authentication,
  AuthenticationLive,
  authMiddleware,
  authRouterMiddleware,
  CurrentClaims,
  RequestError,
  whileAuthenticated
} from "effect-token-auth"
import { grpcAuthInterceptor, grpcHandler, grpcStreamHandler } from "effect-token-auth/grpc"
import { RpcAuthentication, RpcAuthenticationLive } from "effect-token-auth/rpc"
import { WebSocket } from "ws"
import { jsonDecoder } from "../../src/compat/schema.js"
import { Effect, Layer, Schema, Stream } from "../effect/core.js"
import {
  FetchHttpClient,
  HttpClient,
  HttpClientRequest,
  HttpServerResponse,
  LayerRouter,
  routes,
  toWebHandlerLayer
} from "../effect/http.js"
import { endpoint, HttpApi, HttpApiBuilder, HttpApiClient, HttpApiGroup, serveApi } from "../effect/httpApi.js"
import { Rpc, RpcClient, RpcGroup, RpcSerialization, rpcRoutes, Socket } from "../effect/rpc.js"
import { bearer, listen, serve } from "./http.js"

export const subject = Effect.map(CurrentClaims, ({ sub }) => sub)

/** For a token; an object is taken as the headers themselves. */
const headersFor = (token) => (typeof token === "string" ? bearer(token) : (token ?? {}))

const viaFetch = (send) => (token) =>
  Effect.flatMap(
    Effect.promise(async () => (await send(headersFor(token))).json()),
    (body) =>
      typeof body === "string" ? Effect.succeed(body) : Effect.fail(Effect.runSync(jsonDecoder(RequestError)(body)))
  )

const overHttp = ({ url }) => viaFetch((headers) => fetch(`${url}/me`, { headers }))

const me = (answer) => Effect.flatMap(answer, HttpServerResponse.json)
const router = (answer) => authMiddleware(routes({ "GET /me": me(answer) }))

export const Api = HttpApi.make("api").add(HttpApiGroup.make("account").add(endpoint("me")).middleware(Authentication))

const account = (answer) => HttpApiBuilder.group(Api, "account", (handlers) => handlers.handle("me", () => answer))

export const AccountLive = account(subject)

const Procedures = RpcGroup.make(
  Rpc.make("Me", { success: Schema.String }),
  Rpc.make("Watch", { success: Schema.String, error: RequestError, stream: true })
).middleware(RpcAuthentication)

export const rpcApp = (protocol, Me = () => subject) =>
  rpcRoutes({ group: Procedures, path: "/rpc", protocol }).pipe(
    Layer.provide(
      Procedures.toLayer({
        Me,
        Watch: () => whileAuthenticated(Stream.concat(Stream.fromEffect(subject), Stream.never))
      })
    ),
    Layer.provide([RpcAuthenticationLive, RpcSerialization.layerNdjson]),
    (app) => LayerRouter.serve(app, { disableLogger: true, disableListenLog: true })
  )

export const rpcServer = (protocol, services, me) => listen(Layer.provide(rpcApp(protocol, me), services))

/** `headers` go on the connection itself. */
export const rpcClient = (protocol, { url }, headers = {}, protocols = []) =>
  Effect.gen(function* () {
    const connection =
      protocol === "http"
        ? Layer.provide(
            RpcClient.layerProtocolHttp({
              url: `${url}/rpc`,
              transformClient: HttpClient.mapRequest(HttpClientRequest.setHeaders(headers))
            }),
            FetchHttpClient.layer
          )
        : RpcClient.layerProtocolSocket().pipe(
            Layer.provide(Socket.layerWebSocket(`${url.replace("http", "ws")}/rpc`)),
            Layer.provide(
              Layer.succeed(Socket.WebSocketConstructor, (address) => new WebSocket(address, protocols, { headers }))
            )
          )
    return yield* Effect.provide(
      RpcClient.make(Procedures),
      yield* Layer.build(Layer.provide(connection, RpcSerialization.layerNdjson))
    )
  })

/** Asks for a WebSocket with these protocols, and gives the answer to the handshake. */
export const offering = (url, protocols) =>
  Effect.callback((resume) => {
    const socket = new WebSocket(url, protocols).on("error", () => {})
    const answered = ({ statusCode, headers, rawHeaders }) => {
      resume(
        Effect.succeed({ status: statusCode, protocol: headers["sec-websocket-protocol"], text: rawHeaders.join() })
      )
      setImmediate(() => socket.terminate())
    }
    socket.on("upgrade", answered).on("unexpected-response", (_, response) => answered(response))
  })

const viaRpc =
  (protocol) =>
  (services, answer = subject) =>
    Effect.gen(function* () {
      const client = yield* rpcClient(protocol, yield* rpcServer(protocol, services, () => answer))
      return (token) => client.Me(undefined, { headers: headersFor(token) })
    })

const toBytes = (value) => Buffer.from(JSON.stringify(value))
const fromBytes = (bytes) => JSON.parse(bytes)

/** One method of the given kind, with JSON for its messages. */
export const grpcMethod = (path, requestStream = false, responseStream = false) => ({
  path,
  requestStream,
  responseStream,
  requestSerialize: toBytes,
  responseSerialize: toBytes,
  requestDeserialize: fromBytes,
  responseDeserialize: fromBytes
})

/** Serves the methods behind the interceptor, and gives a client for them. */
export const grpcClient = (methods, handlers) =>
  Effect.gen(function* () {
    const server = new grpc.Server({ interceptors: [yield* grpcAuthInterceptor] })
    server.addService(methods, handlers)
    const port = yield* Effect.callback((resume) =>
      server.bindAsync("127.0.0.1:0", grpc.ServerCredentials.createInsecure(), (error, bound) =>
        resume(error ? Effect.die(error) : Effect.succeed(bound))
      )
    )
    const client = new (grpc.makeGenericClientConstructor(methods, "Test"))(
      `127.0.0.1:${port}`,
      grpc.credentials.createInsecure(),
      { "grpc.enable_http_proxy": 0 }
    )
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        client.close()
        server.forceShutdown()
      })
    )
    return client
  })

export const metadata = (headers) => {
  const result = new grpc.Metadata()
  for (const [name, value] of Object.entries(headers)) result.set(name, value)
  return result
}

/** Sends one message by any kind of method, and gives the last reply or the status. */
export const grpcCall = (method, client, headers) =>
  Effect.callback((resume) => {
    const { requestStream, responseStream } = client[method]
    let last
    const done = (error, reply) => resume(error ? Effect.fail(error) : Effect.succeed(reply))
    const call = client[method](
      ...(requestStream ? [] : ["hello"]),
      metadata(headers),
      ...(responseStream ? [] : [done])
    )
    if (requestStream) call.end("hello")
    if (!responseStream) return
    call.on("data", (reply) => {
      last = reply
    })
    call.on("error", done).on("end", () => done(null, last))
  })

const viaGrpc =
  (requestStream, responseStream) =>
  (services, answer = subject) =>
    Effect.gen(function* () {
      const handler = yield* responseStream
        ? grpcStreamHandler(() => Stream.fromEffect(answer))
        : grpcHandler(() => answer)
      const methods = { Me: grpcMethod("/test.Account/Me", requestStream, responseStream) }
      const client = yield* Effect.provide(grpcClient(methods, { Me: handler }), yield* Layer.build(services))
      return (token) =>
        Effect.mapError(grpcCall("Me", client, headersFor(token)), ({ code, details, metadata }) => ({
          _tag: metadata.get("auth-error")[0],
          reason: metadata.get("auth-reason")[0],
          code: grpc.status[code],
          message: details
        }))
    })

/** Each starts a server on the given services, and gives a function from a token to `answer` or its error. */
export const transports = {
  HttpRouter: (services, answer = subject) => Effect.map(serve(router(answer), services), overHttp),
  HttpLayerRouter: (services, answer = subject) =>
    LayerRouter.add("GET", "/me", me(answer)).pipe(
      Layer.provide(authRouterMiddleware.layer),
      (app) => LayerRouter.serve(app, { disableLogger: true, disableListenLog: true }),
      Layer.provide(services),
      listen,
      Effect.map(overHttp)
    ),
  toWebHandler: (services, answer = subject) =>
    Effect.acquireRelease(
      Effect.sync(() => toWebHandlerLayer(router(answer), services)),
      ({ dispose }) => Effect.promise(dispose)
    ).pipe(
      Effect.map(({ handler }) => viaFetch((headers) => handler(new Request("http://app.example/me", { headers }))))
    ),
  HttpApi: (services, answer = subject) =>
    serveApi(Api).pipe(
      Layer.provide(account(answer)),
      Layer.provide(AuthenticationLive),
      Layer.provide(services),
      listen,
      Effect.map(
        ({ url }) =>
          (token) =>
            HttpApiClient.make(Api, {
              baseUrl: url,
              transformClient: HttpClient.mapRequest(HttpClientRequest.setHeaders(headersFor(token)))
            }).pipe(
              Effect.flatMap((client) => client.account.me()),
              Effect.provide(FetchHttpClient.layer)
            )
      )
    ),
  "RPC over HTTP": viaRpc("http"),
  "RPC over WebSocket": viaRpc("websocket"),
  "gRPC unary": viaGrpc(false, false),
  "gRPC client stream": viaGrpc(true, false),
  "gRPC server stream": viaGrpc(false, true),
  "gRPC both ways": viaGrpc(true, true)
}
