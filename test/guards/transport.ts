export default {
  "transport/header": [
    [
      "origin, of a proxy's header",
      "auth/decision.ts",
      "!mayUseHeader(method, headers, allowedOrigins)",
      "false",
      "answers"
    ],
    [
      "header, in spans",
      "auth/TokenAuth.ts",
      "header === undefined ? Context.empty()",
      "true ? Context.empty()",
      "spans"
    ]
  ],
  "transport/lostClients": [
    ["upgrade: reset", "core/http/upgrades.ts", 'socket.on("error", ignoreError)', "", "HttpApi outlives a reset"],
    [
      "upgrade: unseen server",
      "core/http/upgrades.ts",
      '  subscribe("net.server.socket", onConnection)',
      "",
      "over HTTP outlives"
    ],
    ["upgrade: left open", "core/http/upgrades.ts", "socket._httpMessage && socket.destroy()", "{}", "HttpApi closes"],
    [
      "upgrade: pipelined",
      "core/http/upgrades.ts",
      "if (socket._httpMessage) socket.destroy()",
      "",
      "HttpApi.*pipelined"
    ],
    ["upgrade: handed over", "transport/http.ts", "protectUpgrade(call.source)", "", "handed to the server"],
    ["upgrade: lost client", "transport/http.ts", "hasLostClient(call.source)", "false", "shuts down"]
  ],
  "transport/http": [
    ["scheme", "core/http/credentials.ts", "!/^bearer /i.test(authorization)", "false"],
    [
      "algorithm, of the settings",
      "core/tokens/jwt.ts",
      "algorithms.find((name) => name === canonicalAlgorithm(alg))",
      "algorithms[0]"
    ],
    ["path", "transport/http.ts", "auth.isPublic(call)", "true"],
    ["path, doubtful", "core/http/publicPaths.ts", "doubtful.test(path)", "false"],
    ["path, bad escape", "core/http/publicPaths.ts", "escaped && percentDecode(path) === undefined", "false"],
    ["path, method", "core/http/publicPaths.ts", "allowed.has(undefined) ||", "allowed.size > 0 ||"],
    [
      "path, under a mount",
      "effect3/request.ts",
      "const { originalUrl, source }",
      "const { url: originalUrl, source }"
    ],
    ["path, query before a mount", "effect3/request.ts", 'request.url.includes("?")', "false"],
    ["path, query after a mount", "effect3/request.ts", "query !== -1 &&", "false &&"],
    ["role or permission", "handler/guards.ts", "holds(claims) ?", "true ?"],
    ["once only, for the same keys", "transport/http.ts", "outer?.auth === auth", "outer !== undefined"]
  ],
  "transport/cookies": [
    ["origin", "auth/decision.ts", "!mayUseCookie(method, headers, allowedOrigins)", "false"],
    ["origin, of an upgrade", "core/http/origin.ts", "headers.upgrade === undefined", "true"],
    ["cookie, planted", "core/http/credentials.ts", "rival !== undefined", "false"]
  ],
  "transport/rpc": [
    [
      "origin, from an RPC message",
      "transport/rpc.ts",
      "rpcCall(tag, headers, context)",
      "Object.assign(rpcCall(tag, headers, context), { headers })"
    ]
  ],
  "transport/grpc": [["path, gRPC", "transport/grpcInterceptor.ts", "path.startsWith(healthService)", "true"]]
}
