// Checked by `tsc`, never run. Each `@ts-expect-error` fails the check if its line starts to compile.
import { createServer } from "node:http"
import { NodeHttpServer, NodeRuntime } from "@effect/platform-node"
import { type Context, DateTime, Effect, Layer, type Option, Schema, Stream } from "effect"
import { HttpRouter, HttpServerResponse } from "effect/http"
import { HttpApi, HttpApiBuilder, HttpApiEndpoint, HttpApiGroup } from "effect/http-api"
import { Rpc, RpcGroup, RpcSerialization, RpcServer } from "effect/rpc"
import type { SqlClient } from "effect/sql/SqlClient"
import type { SessionStore } from "effect-token-auth/sessions"
import { RevocationSql, SessionStoreSql } from "effect-token-auth/sql"
import {
  Authentication,
  AuthenticationLive,
  AuthorizationLive,
  authMiddleware,
  authRouterMiddleware,
  type Claims,
  CurrentClaims,
  claimsAs,
  type LapseError,
  type Revocation,
  RevocationLive,
  TokenAuth,
  TokenAuthLive,
  type TokenInvalid,
  whileAuthenticated,
  withAccess
} from "effect4-token-auth"
import { TokenIssuer } from "effect4-token-auth/issuer"
import { RpcAuthentication, RpcAuthenticationLive } from "effect4-token-auth/rpc"
import { Sessions } from "effect4-token-auth/sessions"
import { TokenAuthTestWith } from "effect4-token-auth/testing"
import { expectTypeOf } from "vitest"

const server = NodeHttpServer.layer(createServer, { port: 0 })
const services = Layer.merge(server, Layer.provide(TokenAuthLive, RevocationLive))

const launch = <A, E>(app: Layer.Layer<A, E, Layer.Success<typeof services>>): void =>
  NodeRuntime.runMain(Layer.launch(Layer.provide(app, services)))

const subject = CurrentClaims.useSync(({ sub }) => sub)
const route = HttpRouter.add(
  "GET",
  "/me",
  Effect.map(subject, (sub) => HttpServerResponse.text(sub))
)

launch(HttpRouter.serve(Layer.provide(route, authRouterMiddleware.layerGlobal)))
launch(HttpRouter.serve(Layer.provide(route, authRouterMiddleware.layer)))
launch(HttpRouter.serve(route, { middleware: authMiddleware }))
const unguarded = HttpRouter.serve(route)
// @ts-expect-error: no middleware, so nothing provides CurrentClaims
launch(unguarded)
// @ts-expect-error: no Revocation layer
launch(Layer.provide(HttpRouter.serve(route, { middleware: authMiddleware }), TokenAuthLive))

const Api = HttpApi.make("api").add(
  HttpApiGroup.make("account")
    .add(HttpApiEndpoint.get("me", "/me", { success: Schema.String }))
    .middleware(Authentication)
)
const api = Layer.provide(
  HttpApiBuilder.layer(Api),
  HttpApiBuilder.group(Api, "account", (group) => group.handle("me", () => subject))
)
launch(HttpRouter.serve(Layer.provide(api, AuthenticationLive)))
const unimplemented = HttpRouter.serve(api)
// @ts-expect-error: no AuthenticationLive
launch(unimplemented)

const whoAmI = HttpApiEndpoint.get("me", "/me", { success: Schema.String })
const adminsOnly = withAccess({ roles: ["admin"] })
const OnEndpoint = HttpApi.make("api").add(HttpApiGroup.make("all").add(whoAmI.pipe(adminsOnly)))
const OnGroup = HttpApi.make("api").add(HttpApiGroup.make("all").add(whoAmI).pipe(adminsOnly))
const onEndpoint = Layer.provide(
  HttpApiBuilder.layer(OnEndpoint),
  HttpApiBuilder.group(OnEndpoint, "all", (handlers) => handlers.handle("me", () => subject))
)
const onGroup = Layer.provide(
  HttpApiBuilder.layer(OnGroup),
  HttpApiBuilder.group(OnGroup, "all", (handlers) => handlers.handle("me", () => subject))
)
launch(HttpRouter.serve(Layer.provide(onEndpoint, AuthorizationLive(OnEndpoint))))
launch(HttpRouter.serve(Layer.provide(onGroup, AuthorizationLive(OnGroup))))
const endpointUnenforced = HttpRouter.serve(Layer.provide(onEndpoint, AuthenticationLive))
// @ts-expect-error: a rule on an endpoint, and no AuthorizationLive
launch(endpointUnenforced)
const groupUnenforced = HttpRouter.serve(Layer.provide(onGroup, AuthenticationLive))
// @ts-expect-error: a rule on a group, and no AuthorizationLive
launch(groupUnenforced)

const group = RpcGroup.make(Rpc.make("Me", { success: Schema.String })).middleware(RpcAuthentication)
const rpc = Layer.provide(RpcServer.layerHttp({ group, path: "/rpc" }), [
  group.toLayer({ Me: () => subject }),
  RpcAuthenticationLive,
  RpcSerialization.layerNdjson
])
launch(HttpRouter.serve(rpc))

expectTypeOf(CurrentClaims).toExtend<Context.Service<CurrentClaims, Claims>>()
expectTypeOf(claimsAs(Schema.Struct({ tenant: Schema.String }))).toEqualTypeOf<
  Effect.Effect<{ readonly tenant: string }, TokenInvalid, CurrentClaims>
>()
expectTypeOf(whileAuthenticated(Stream.succeed("a"))).toEqualTypeOf<
  Stream.Stream<string, LapseError, CurrentClaims | TokenAuth>
>()

TokenAuth.layer({ keyPath: "k", clockTolerance: { seconds: 10 } })
TokenIssuer.use(({ issue }) => issue({ sub: "a", nbf: DateTime.nowUnsafe() }))

// A check that is an option: what it needs, the layer needs, and with none the layer needs nothing new.
declare const KnownTenant: Schema.Codec<string, string, Directory>
type Directory = { readonly _: "Directory" }
declare const findRoles: Effect.Effect<Option.Option<{ sub: string }>, Error, Directory>
const needsOf = <A, E, R>(_: Layer.Layer<A, E, R>): R => undefined as R
const needing = { requiredClaims: Schema.Struct({ tenant: KnownTenant }) }
const plain = { requiredClaims: Schema.Struct({ tenant: Schema.String }) }
expectTypeOf(needsOf(TokenAuth.layerConfig(needing))).toEqualTypeOf<Revocation | Directory>()
expectTypeOf(needsOf(TokenAuth.layer({ key: "k", ...needing }))).toEqualTypeOf<Revocation | Directory>()
expectTypeOf(needsOf(TokenIssuer.layerConfig(needing))).toEqualTypeOf<Directory>()
expectTypeOf(needsOf(TokenAuthTestWith(needing))).toEqualTypeOf<Revocation | Directory>()
expectTypeOf(needsOf(Sessions.layerConfig({ claims: () => findRoles }))).toEqualTypeOf<
  TokenIssuer | Revocation | Directory
>()
expectTypeOf(needsOf(TokenAuth.layerConfig(plain))).toEqualTypeOf<Revocation>()
expectTypeOf(
  needsOf(TokenAuth.layerConfig({ requiredClaims: class A extends Schema.Class<A>("A")({ a: Schema.String }) {} }))
).toEqualTypeOf<Revocation>()
const inAnArray = Layer.provide(Sessions.layer(), [
  TokenAuth.layer({ key: "k" }),
  TokenIssuer.layer(),
  TokenAuthTestWith({})
])
expectTypeOf(needsOf(inAnArray)).toEqualTypeOf<Revocation>()
expectTypeOf(needsOf(Layer.mergeAll(TokenAuth.layerConfig(), TokenIssuer.layer()))).toEqualTypeOf<Revocation>()
// @ts-expect-error: fields, and no schema
TokenAuth.layerConfig({ requiredClaims: { tenant: Schema.String } })

// Types that an app has taken from the functions themselves need nothing new either.
declare const taken: [
  Parameters<typeof TokenAuth.layer>[0],
  Parameters<typeof TokenIssuer.layer>[0],
  Parameters<typeof Sessions.layer>[0],
  ReturnType<typeof TokenAuthTestWith>
]
const fromTaken = Layer.mergeAll(
  TokenAuth.layer(taken[0]),
  TokenIssuer.layer(taken[1]),
  Sessions.layer(taken[2]),
  taken[3]
)
expectTypeOf(needsOf(fromTaken)).toEqualTypeOf<Revocation | TokenIssuer>()

// A store's needs are the layer's, and one with an address needs no client.
declare const ownStore: SessionStore
export const withoutClient: ReadonlyArray<Layer.Layer<never, unknown, Revocation | TokenIssuer>> = [
  RevocationSql({ path: "auth.db" }),
  Sessions.layer({ store: ownStore }),
  Sessions.layerConfig({ store: SessionStoreSql({ url: "postgres://localhost" }) }),
  // @ts-expect-error
  RevocationSql(),
  // @ts-expect-error
  Sessions.layer({ store: SessionStoreSql() })
]
export const onClient: Layer.Layer<Sessions, unknown, Revocation | TokenIssuer | SqlClient> = Sessions.layerConfig({
  store: SessionStoreSql()
})
