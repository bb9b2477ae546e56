import {
  Authentication,
  AuthenticationLive,
  authMiddleware,
  CurrentClaims,
  OptionalClaims,
  RevocationControl,
  RevocationTest,
  requireRole,
  TokenAuth
} from "effect-token-auth"
import { build } from "esbuild"
import { expect } from "vitest"
import { Context, Effect, Layer, Option } from "../effect/core.js"
import { LayerRouter } from "../effect/http.js"
import {
  apiRoutes,
  endpoint,
  HttpApi,
  HttpApiBuilder,
  HttpApiError,
  HttpApiGroup,
  OpenApi,
  serveApi
} from "../effect/httpApi.js"
import { bearer, listen } from "../support/http.js"
import { it } from "../support/it.js"
import { root } from "../support/process.js"
import { hs256, jwt, someClaims } from "../support/tokens.js"
import { AccountLive, Api, subject } from "../support/transports.js"
import { metricCount } from "../support/world.js"

const Mixed = HttpApi.make("mixed").add(
  HttpApiGroup.make("mixed")
    .add(endpoint("open"))
    .add(endpoint("health").middleware(Authentication))
    .add(endpoint("admin").middleware(Authentication))
    .add(endpoint("forbidden", HttpApiError.Forbidden).middleware(Authentication))
    .add(endpoint("missing", HttpApiError.NotFound).middleware(Authentication))
)

const MixedLive = HttpApiBuilder.group(Mixed, "mixed", (handlers) =>
  handlers
    .handle("open", () => Effect.map(OptionalClaims, (claims) => Option.getOrUndefined(claims)?.sub ?? "nobody"))
    .handle("health", () => subject)
    .handle("admin", () => Effect.as(requireRole("admin"), "ok"))
    .handle("forbidden", () => new HttpApiError.Forbidden())
    .handle("missing", () => new HttpApiError.NotFound())
)

const services = AuthenticationLive.pipe(
  Layer.provideMerge(TokenAuth.layer({ ...hs256, realm: "api" })),
  Layer.provideMerge(RevocationTest)
)

const serveMixed = (middleware) =>
  listen(serveApi(Mixed, middleware).pipe(Layer.provide(MixedLive), Layer.provideMerge(services)))

it("OpenAPI shows the bearer scheme and the errors", () => {
  const { components, paths } = OpenApi.fromApi(Mixed)
  expect(components.securitySchemes).toEqual({ bearer: { type: "http", scheme: expect.stringMatching(/^bearer$/i) } })
  expect(paths["/admin"].get.security).toEqual([{ bearer: [] }])
  expect(paths["/open"].get.security).toEqual([])
  const named = (status) =>
    JSON.stringify(paths["/admin"].get.responses[status]).match(/(?<=schemas\/)\w+?(?=(Encoded)?")/g)
  expect([401, 403, 503].map(named)).toEqual([
    ["TokenMissing", "TokenInvalid", "TokenExpired", "TokenRevoked"],
    ["AccessDenied"],
    ["RevocationUnavailable", "KeysUnavailable"]
  ])
})

it.live("guards exactly the endpoints that name it", () =>
  Effect.gen(function* () {
    const { send } = yield* serveMixed()
    expect((yield* send("GET /open")).json).toBe("nobody")
    expect((yield* send("GET /open", bearer(jwt()))).json).toBe("user:1")
    expect((yield* send("GET /health")).status).toBe(401)
  })
)

it.live("checks the scheme, which the platform does not", () =>
  Effect.gen(function* () {
    const { send } = yield* serveMixed()
    expect((yield* send("GET /health", { authorization: `Digest ${jwt()}` })).json._tag).toBe("TokenMissing")
    expect((yield* send("GET /health", { authorization: `bearer   ${jwt()}` })).json).toBe("user:1")
  })
)

it.live("refusals carry their headers, and the app's own errors get none", () =>
  Effect.gen(function* () {
    const { send, context } = yield* serveMixed()
    expect((yield* send("GET /admin")).headers).toMatchObject({
      "www-authenticate": 'Bearer realm="api"',
      "cache-control": "no-store"
    })
    expect(yield* send("GET /admin", bearer(jwt()))).toMatchObject({
      status: 403,
      headers: { "www-authenticate": 'Bearer realm="api", error="insufficient_scope"' }
    })
    for (const [path, status] of [
      ["/forbidden", 403],
      ["/missing", 404]
    ]) {
      const response = yield* send(`GET ${path}`, bearer(jwt()))
      expect([response.status, response.headers["www-authenticate"]]).toEqual([status, undefined])
    }
    yield* Context.get(context, RevocationControl).setOutage(true)
    expect(yield* send("GET /admin", bearer(jwt()))).toMatchObject({ status: 503, headers: { "retry-after": "1" } })
  })
)

it.live("under authMiddleware the token is checked once, and a public path does not open a guarded endpoint", () =>
  Effect.gen(function* () {
    const { send } = yield* serveMixed(authMiddleware)
    const before = metricCount("token_auth_decisions_total")
    expect((yield* send("GET /admin", bearer(jwt({ roles: ["admin"] })))).json).toBe("ok")
    expect(metricCount("token_auth_decisions_total") - before).toBe(1)
    expect((yield* send("GET /health")).status).toBe(401)
  })
)

it.live.each([undefined, authMiddleware])(
  "claims that the API was built with never stand in for those of Authentication (%#)",
  (middleware) =>
    Effect.gen(function* () {
      const built = Layer.provide(MixedLive, Layer.succeed(CurrentClaims, someClaims({ sub: "system" })))
      const { send } = yield* listen(serveApi(Mixed, middleware).pipe(Layer.provide(built), Layer.provide(services)))
      expect((yield* send("GET /health", bearer(jwt()))).json).toBe("user:1")
      expect((yield* send("GET /health")).status).toBe(401)
    })
)

it.live("two APIs on one router are both guarded", () =>
  Effect.gen(function* () {
    const both = Layer.merge(apiRoutes(Api), apiRoutes(Mixed)).pipe(Layer.provide([AccountLive, MixedLive]))
    const { send } = yield* listen(
      Layer.provide(LayerRouter.serve(both, { disableLogger: true, disableListenLog: true }), services)
    )
    for (const path of ["/me", "/health"]) {
      expect(yield* send(`GET ${path}`)).toMatchObject({
        status: 401,
        headers: { "www-authenticate": 'Bearer realm="api"' }
      })
      expect((yield* send(`GET ${path}`, bearer(jwt()))).json).toBe("user:1")
    }
  })
)

const bundledFiles = async (entry, options) =>
  Object.keys(
    (
      await build({
        absWorkingDir: root,
        entryPoints: [entry],
        bundle: true,
        write: false,
        metafile: true,
        format: "esm",
        ...options
      })
    ).metafile.inputs
  )

it.each(["src/api.ts", "src/rpcApi.ts", "src/client.ts"])(
  "%s bundles for a browser without Node, Redis or crypto code",
  async (entry) => {
    const files = await bundledFiles(entry, { platform: "browser" })
    expect(files).toContain(entry === "src/client.ts" ? "src/client/withSession.ts" : "src/model/errors.ts")
    expect(
      files.filter((file) =>
        /ioredis|jose|paseto|sodium|smol-toml|platform-node|src\/(auth|keys|revocation|sessions|settings)/.test(file)
      )
    ).toEqual([])
  }
)

it("the root entry holds no issuer", async () => {
  const files = await bundledFiles("src/index.ts", { platform: "node", packages: "external" })
  expect(files).toContain("src/auth/TokenAuth.ts")
  expect(files.filter((file) => /^src\/(issuing|sessions)/.test(file))).toEqual([])
})
