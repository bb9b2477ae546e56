export default {
  "wiring/httpApi": [
    [
      "access, handlers without the rule",
      "effect/checkHandlers.ts",
      "missing !== undefined",
      "false",
      "under the server"
    ]
  ],
  "wiring/twoTokenAuths": [
    ["wiring, a layer in each place", "effect/layers.ts", "Layer.fromBuild(", "Layer.fromBuildMemo(", "on HttpApi"],
    [
      "wiring, the router's middleware in each place",
      "effect/middleware.ts",
      "Layer.fresh(middleware.layer)",
      "middleware.layer",
      "on router"
    ]
  ],
  "transport/access": [
    ["access, enforced", "effect/AuthorizationLive.ts", "enforcing(rule))", "enforcing({}))", "any of the roles"],
    ["access, an endpoint added later", "effect/AuthorizationLive.ts", "keys.includes(key)", "true", "joins a group"]
  ],
  "transport/header": [
    [
      "header, in spans",
      "auth/TokenAuth.ts",
      "header === undefined ? Context.empty()",
      "true ? Context.empty()",
      "RPC.*spans"
    ]
  ],
  "verification/claims": [
    ["schema, its filters", "effect/schema.ts", "filter.run(value, ast, {}) === undefined", "true"],
    [
      "expiry, by Effect 4's name",
      "effect/runtime.ts",
      'export { type DateTime as Moment, toEpochMillis as millisOf } from "effect/DateTime"',
      "export const millisOf = (time) => time.epochMillis"
    ]
  ],
  "transport/httpApi": [
    [
      "claims, over those built with",
      "effect/apiMiddleware.ts",
      "Effect.provideServiceEffect(endpoint, CurrentClaims, check(claims))",
      "Effect.andThen(check(claims), endpoint)",
      "built with"
    ]
  ],
  "effect/context": [
    ["empty variable, listed", "effect/platform.ts", "return isListed ||", "return false ||"],
    ["empty variable, in the environment", "effect/platform.ts", 'process.env[name] === ""', "false"],
    ["header, in the request's span", "effect/request.ts", "state !== undefined", "false"]
  ],
  "effect/routing": [
    [
      "path, from the Host header",
      "effect/request.ts",
      "({ source }: HttpServerRequest,",
      '({ originalUrl, unset: source = new Request(new URL(originalUrl, "http://h")) }: HttpServerRequest,'
    ],
    ["path, absolute form", "effect/request.ts", ' && source.url.startsWith("/")', ""],
    ["path, long parameter", "http/publicPaths.ts", "isParameter(segment) &&", ""],
    ["policy, semicolon", "effect/platform.ts", "mayKeepSemicolons: true", "mayKeepSemicolons: false"],
    ["policy, escapes", "effect/platform.ts", "mayKeepEscapes: true", "mayKeepEscapes: false"],
    ["policy, long parameter", "http/routeActions.ts", "decoded.length > longestParameter", "false"],
    [
      "every route",
      "effect/middleware.ts",
      "providingClaims(guardRoutes, { global: true })",
      "providingClaims(guardRoutes).layer"
    ]
  ]
}
