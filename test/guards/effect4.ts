export default {
  "wiring/httpApi": [
    [
      "access, handlers without the rule",
      "bindings/checkHandlers.ts",
      "missing !== undefined",
      "false",
      "under the server"
    ]
  ],
  "wiring/twoTokenAuths": [
    ["wiring, a layer in each place", "compat/layers.ts", "Layer.fromBuild(", "Layer.fromBuildMemo(", "on HttpApi"],
    [
      "wiring, the router's middleware in each place",
      "bindings/middleware.ts",
      "Layer.fresh(middleware.layer)",
      "middleware.layer",
      "on router"
    ]
  ],
  "transport/access": [
    ["access, enforced", "bindings/AuthorizationLive.ts", "enforcing(rule))", "enforcing({}))", "any of the roles"],
    ["access, an endpoint added later", "bindings/AuthorizationLive.ts", "keys.includes(key)", "true", "joins a group"]
  ],
  "transport/header": [["header, in spans", "auth/TokenAuth.ts", "[header ?? [], ", "[", "RPC.*spans"]],
  "verification/claims": [
    [
      "expiry, by Effect 4's name",
      "compat/runtime.ts",
      'export { type DateTime as Moment, toEpochMillis as millisOf } from "effect/DateTime"',
      "export const millisOf = (time) => time.epochMillis"
    ]
  ],
  "transport/httpApi": [
    [
      "claims, over those built with",
      "bindings/apiMiddleware.ts",
      "Effect.provideServiceEffect(endpoint, CurrentClaims, check(claims))",
      "Effect.andThen(check(claims), endpoint)",
      "built with"
    ]
  ],
  "effect4/context": [
    ["empty variable, listed", "compat/platform.ts", "return isListed ||", "return false ||"],
    ["empty variable, in the environment", "compat/platform.ts", 'process.env[name] === ""', "false"],
    ["header, in the request's span", "compat/request.ts", "state !== undefined", "false"]
  ],
  "effect4/routing": [
    [
      "path, from the Host header",
      "compat/request.ts",
      "({ source }: HttpServerRequest,",
      '({ originalUrl, unset: source = new Request(new URL(originalUrl, "http://h")) }: HttpServerRequest,'
    ],
    ["path, absolute form", "compat/request.ts", ' && source.url.startsWith("/")', ""],
    ["path, long parameter", "http/publicPaths.ts", "isParameter(segment) &&", ""],
    ["policy, semicolon", "compat/platform.ts", "mayKeepSemicolons: true", "mayKeepSemicolons: false"],
    ["policy, escapes", "compat/platform.ts", "mayKeepEscapes: true", "mayKeepEscapes: false"],
    ["policy, long parameter", "http/routeActions.ts", "decoded.length > longestParameter", "false"],
    [
      "every route",
      "bindings/middleware.ts",
      "providingClaims(guardRoutes, { global: true })",
      "providingClaims(guardRoutes).layer"
    ]
  ]
}
