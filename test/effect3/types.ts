// Checked by `tsc`, never run. Each `@ts-expect-error` fails the check if its line starts to compile.
import { createServer } from "node:http"
import {
  HttpApi,
  HttpApiBuilder,
  HttpApiEndpoint,
  HttpApiGroup,
  HttpLayerRouter,
  HttpRouter,
  HttpServer,
  HttpServerResponse
} from "@effect/platform"
import { NodeHttpServer, NodeRuntime } from "@effect/platform-node"
import type { SqlClient } from "@effect/sql/SqlClient"
import { type DateTime, Effect, Layer, type Option, type Redacted, Schema, Stream } from "effect"
import {
  type AccessDenied,
  type AuthError,
  AuthenticationLive,
  AuthorizationLive,
  authMiddleware,
  authRouterMiddleware,
  type Claims,
  CurrentClaims,
  CurrentToken,
  type LapseError,
  OptionalClaims,
  type Revocation,
  RevocationLive,
  RevocationRedis,
  RevocationTest,
  requireRole,
  TokenAuth,
  TokenAuthLive,
  type TokenExpired,
  whileAuthenticated,
  withAccess
} from "effect-token-auth"
import { TokenIssuer } from "effect-token-auth/issuer"
import type { SessionStore } from "effect-token-auth/sessions"
import { Sessions } from "effect-token-auth/sessions"
import { RevocationSql, SessionStoreSql } from "effect-token-auth/sql"
import { TokenAuthTestWith, withClaims } from "effect-token-auth/testing"
import { expectTypeOf } from "vitest"

const me = Effect.map(CurrentClaims, ({ sub }) => HttpServerResponse.text(sub))
const router = HttpRouter.get(HttpRouter.empty, "/me", me)
const server = NodeHttpServer.layer(createServer, { port: 0 })

const launch = <E>(app: Layer.Layer<never, E, Layer.Layer.Success<typeof server>>): void =>
  NodeRuntime.runMain(Layer.launch(Layer.provide(app, server)))

const guarded = Layer.provide(HttpServer.serve(authMiddleware(router)), TokenAuthLive)
launch(Layer.provide(guarded, RevocationLive))
launch(Layer.provide(guarded, RevocationTest))
// The server first: the auth layers ask for nothing that it provides.
HttpServer.serve(authMiddleware(router)).pipe(
  Layer.provide(server),
  Layer.provide(TokenAuthLive),
  Layer.provide(RevocationLive),
  Layer.launch,
  NodeRuntime.runMain
)
// @ts-expect-error: no Revocation layer
launch(guarded)
const unguarded = HttpServer.serve(router).pipe(Layer.provide(TokenAuthLive), Layer.provide(RevocationLive))
// @ts-expect-error: no middleware, so nothing provides CurrentClaims
launch(unguarded)

const auth = Layer.provide(TokenAuthLive, RevocationLive)
const route = HttpLayerRouter.add("GET", "/me", me)
launch(Layer.provide(HttpLayerRouter.serve(Layer.provide(route, authRouterMiddleware.layer)), auth))
const unguardedRoute = HttpLayerRouter.serve(route)
// @ts-expect-error: no middleware on the route
launch(Layer.provide(unguardedRoute, auth))

const whoAmI = HttpApiEndpoint.get("me", "/me").addSuccess(Schema.String)
const subject = () => Effect.map(CurrentClaims, ({ sub }) => sub)
const adminsOnly = withAccess({ roles: ["admin"] })
const OnEndpoint = HttpApi.make("api").add(HttpApiGroup.make("all").add(whoAmI.pipe(adminsOnly)))
const OnGroup = HttpApi.make("api").add(HttpApiGroup.make("all").add(whoAmI).pipe(adminsOnly))
const onEndpoint = HttpApiBuilder.serve().pipe(
  Layer.provide(HttpApiBuilder.api(OnEndpoint)),
  Layer.provide(HttpApiBuilder.group(OnEndpoint, "all", (group) => group.handle("me", subject)))
)
const onGroup = HttpApiBuilder.serve().pipe(
  Layer.provide(HttpApiBuilder.api(OnGroup)),
  Layer.provide(HttpApiBuilder.group(OnGroup, "all", (group) => group.handle("me", subject)))
)
launch(onEndpoint.pipe(Layer.provide(AuthorizationLive(OnEndpoint)), Layer.provide(auth)))
launch(onGroup.pipe(Layer.provide(AuthorizationLive(OnGroup)), Layer.provide(auth)))
const endpointUnenforced = onEndpoint.pipe(Layer.provide(AuthenticationLive), Layer.provide(auth))
// @ts-expect-error: a rule on an endpoint, and no AuthorizationLive
launch(endpointUnenforced)
const groupUnenforced = onGroup.pipe(Layer.provide(AuthenticationLive), Layer.provide(auth))
// @ts-expect-error: a rule on a group, and no AuthorizationLive
launch(groupUnenforced)
// @ts-expect-error: a misspelt rule
withAccess({ permissions: ["a"] })

expectTypeOf(CurrentToken).toEqualTypeOf<Effect.Effect<Redacted.Redacted<string>, never, CurrentClaims>>()

const recovered = Effect.flatMap(TokenAuth, ({ authenticate }) => authenticate("token")).pipe(
  Effect.catchTag("TokenExpired", (error) => {
    expectTypeOf(error).toEqualTypeOf<TokenExpired>()
    return Effect.succeed(error.expiredAt)
  })
)
expectTypeOf(recovered).toEqualTypeOf<
  Effect.Effect<Claims | DateTime.Utc, Exclude<AuthError, TokenExpired>, TokenAuth>
>()

expectTypeOf(requireRole("admin")).toEqualTypeOf<Effect.Effect<Claims, AccessDenied, CurrentClaims>>()
expectTypeOf(requireRole("admin").pipe(withClaims({ sub: "a" }))).toEqualTypeOf<Effect.Effect<Claims, AccessDenied>>()
expectTypeOf(OptionalClaims).toEqualTypeOf<Effect.Effect<Option.Option<Claims>>>()
expectTypeOf(whileAuthenticated(Effect.succeed("a"))).toEqualTypeOf<
  Effect.Effect<string, LapseError, CurrentClaims | TokenAuth>
>()
expectTypeOf(whileAuthenticated(Stream.succeed("a"))).toEqualTypeOf<
  Stream.Stream<string, LapseError, CurrentClaims | TokenAuth>
>()

TokenAuth.layer({ keyPath: "k" })
TokenAuth.layer({ format: "jwt", algorithm: ["RS256"], publicKeyPath: "k", cedar: { policiesPath: "p" } })
TokenAuth.layer({ issuer: "i", discovery: true, audience: "a" })
TokenAuth.layer({ issuers: [{ key: "k" }, { jwksUrl: "u", audience: "a" }], excludePaths: [] })
// @ts-expect-error: no key
TokenAuth.layer({ issuer: "i" })
// @ts-expect-error: two kinds of key
TokenAuth.layer({ keyPath: "k", key: "k" })
// @ts-expect-error: an algorithm for PASETO
TokenAuth.layer({ keyPath: "k", algorithm: "HS256" })
// @ts-expect-error: a purpose for JWT
TokenAuth.layer({ format: "jwt", keyPath: "k", purpose: "local" })
// @ts-expect-error: remote keys for PASETO
TokenAuth.layer({ format: "paseto", jwksUrl: "u" })
// @ts-expect-error: discovery without an issuer
TokenAuth.layer({ discovery: true, audience: "a" })
// @ts-expect-error: an issuer's setting beside issuers
TokenAuth.layer({ issuers: [{ key: "k" }], audience: "a" })
// @ts-expect-error: two topologies
RevocationRedis({ url: "u", cluster: ["c"] })
// @ts-expect-error: sentinels without the master's name
RevocationRedis({ sentinels: ["s"] })

// A check that is an option: what it needs, the layer needs, and with none the layer needs nothing new.
declare const KnownTenant: Schema.Schema<string, string, Directory>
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
