export default {
  "transport/sameOrigin": [
    ["a login's origin", "transport/requireSameOrigin.ts", 'mayUseHeader("POST",', "mayUseHeader(request.method,"]
  ],
  "transport/subprotocol": [
    [
      "subprotocol, never echoed",
      "http/upgrades.ts",
      "if (hiding > 0) hideOfferedToken(request)",
      "",
      "health the real"
    ],
    [
      "subprotocol, off by default",
      "http/credentials.ts",
      "subprotocol && headers.upgrade",
      "headers.upgrade",
      "switched on"
    ],
    [
      "subprotocol, only on an upgrade",
      "http/credentials.ts",
      "subprotocol && headers.upgrade !== undefined",
      "subprotocol",
      "switched on"
    ],
    ["subprotocol, not first", "http/subprotocol.ts", "token === protocols[0]", "false", "comes first"],
    ["subprotocol, one token", "http/subprotocol.ts", "rival !== undefined", "false", "two tokens"]
  ],
  "transport/header": [
    [
      "origin, of a proxy's header",
      "auth/decision.ts",
      "!mayUseHeader(method, headers, allowedOrigins)",
      "false",
      "answers"
    ]
  ],
  "transport/http": [
    ["scheme", "http/credentials.ts", "!/^bearer /i.test(authorization)", "false", "another scheme"],
    [
      "algorithm, of the settings",
      "formats/tokens/jwt.ts",
      "algorithms.find((name) => name === canonicalAlgorithm(alg))",
      "algorithms[0]",
      "alg: none"
    ],
    ["path", "transport/http.ts", "auth.isPublic(call)", "true", "no header"],
    ["path, doubtful", "http/publicPaths.ts", "doubtful.test(path)", "false", "doubtful path"],
    ["path, bad escape", "http/publicPaths.ts", "percentDecode(path) !== undefined", "true", "doubtful path"],
    ["path, method", "http/publicPaths.ts", "allowed.has(undefined) ||", "allowed.size > 0 ||", "cover no more"],
    ["role or permission", "handler/guards.ts", "unmet === undefined ?", "true ?", "missing role"],
    [
      "once only, for the same keys",
      "transport/http.ts",
      "outer?.auth === auth",
      "outer !== undefined",
      "with other keys"
    ]
  ],
  "transport/cookies": [
    ["origin", "auth/decision.ts", "!mayUseCookie(method, headers, allowedOrigins)", "false"],
    ["origin, of an upgrade", "http/origin.ts", "headers.upgrade === undefined", "true"],
    ["cookie, planted", "http/credentials.ts", "rival !== undefined", "false"]
  ],
  "transport/rpc": [
    [
      "origin, from an RPC message",
      "transport/rpc.ts",
      "rpcCall(tag, headers, context)",
      "Object.assign(rpcCall(tag, headers, context), { headers })",
      "allowed origin"
    ]
  ],
  "transport/grpc": [["path, gRPC", "transport/grpcInterceptor.ts", "path.startsWith(healthService)", "true"]]
}
