// One server under test. Its argument is JSON: { common, framework, key?, constant?, redis?, sql?, cache?, rules?, revoked? }. No key is no authentication.
import { randomUUID } from "node:crypto"
import { createServer } from "node:http"

const { common, framework, key, constant, redis, sql, cache, rules = 10, revoked = 0 } = JSON.parse(process.argv[2])
const announce = (port) => console.log(`port ${port}`)
const host = "127.0.0.1"
// The load's connections wait while the other servers take their turns.
const serverOptions = { keepAliveTimeout: 600_000 }

let asked = 0
process.on("SIGUSR2", () => {
  const { user, system } = process.cpuUsage()
  console.log(`time ${++asked}: ${user + system}`)
})

const servers = {
  effect: async () => {
    const { HttpServer, HttpServerResponse, NodeHttpServer, routes } = await import("../test/effect/http.js")
    const { Effect, Layer, NodeRuntime } = await import("../test/effect/core.js")
    const { authMiddleware, CurrentClaims, Revocation, RevocationMemory, RevocationRedis, TokenAuth } = await import(
      "../dist/index.js"
    )

    const { RevocationSql } = await import("../dist/sql.js")

    const someone = { sub: "user:1000" }
    const identity = key === undefined && !constant ? Effect.succeed(someone) : CurrentClaims
    const router = routes({ "GET /api/me": Effect.flatMap(identity, ({ sub }) => HttpServerResponse.json({ sub })) })
    const excludePaths = Array.from(
      { length: rules },
      (_, i) => [`/api/open${i}`, `GET /api/*/open${i}`, `/open${i}/*`][i % 3]
    )
    const fill = Effect.gen(function* () {
      const store = yield* Revocation
      for (let i = 0; i < revoked; i++) yield* store.revoke({ jti: randomUUID(), exp: Date.now() / 1000 + 86_400 })
    })
    const server = NodeHttpServer.layer(() => createServer(serverOptions), { host, port: 0 })
    const app =
      key === undefined
        ? Layer.provideMerge(
            HttpServer.serve(constant ? Effect.provideService(router, CurrentClaims, someone) : router),
            server
          )
        : HttpServer.serve(authMiddleware(router)).pipe(
            Layer.provideMerge(server),
            Layer.provide(Layer.effectDiscard(fill)),
            Layer.provide(TokenAuth.layer({ ...common, format: "jwt", algorithm: "RS256", key, excludePaths })),
            Layer.provide(sql ? RevocationSql(sql) : redis ? RevocationRedis({ ...redis, cache }) : RevocationMemory)
          )
    Effect.map(HttpServer.HttpServer, ({ address }) => announce(address.port)).pipe(
      Effect.andThen(Effect.never),
      Effect.provide(app),
      NodeRuntime.runMain
    )
  },

  fastify: async () => {
    const app = (await import("fastify")).default(serverOptions)
    if (key !== undefined) {
      const verify = {
        algorithms: ["RS256"],
        allowedIss: common.issuer,
        allowedAud: common.audience,
        cache: cache ? 10_000 : false
      }
      await app.register((await import("@fastify/jwt")).default, { secret: { public: key }, verify })
      app.addHook("onRequest", (request) => request.jwtVerify())
    }
    app.get("/api/me", (request) => ({ sub: request.user?.sub ?? "user:1000" }))
    await app.listen({ host, port: 0 })
    announce(app.server.address().port)
  },

  hono: async () => {
    const app = new (await import("hono")).Hono()
    if (key !== undefined) {
      const secret = await (await import("jose")).importSPKI(key, "RS256", { extractable: true })
      app.use(
        (await import("hono/jwt")).jwt({
          secret,
          alg: "RS256",
          verification: { iss: common.issuer, aud: common.audience }
        })
      )
    }
    app.get("/api/me", (context) => context.json({ sub: context.get("jwtPayload")?.sub ?? "user:1000" }))
    const { serve } = await import("@hono/node-server")
    serve({ fetch: app.fetch, hostname: host, port: 0, serverOptions }, ({ port }) => announce(port))
  }
}

await servers[framework]()
