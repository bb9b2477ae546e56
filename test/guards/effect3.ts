export default {
  "wiring/httpApi": [
    ["access, handlers without the rule", "bindings/checkHandlers.ts", "< names.length", "< 0", "under the server"],
    [
      "access, handlers without the prefix",
      "bindings/checkHandlers.ts",
      "endpoint.path.endsWith(path)",
      "false",
      "a prefix"
    ]
  ],
  "wiring/twoTokenAuths": [
    [
      "wiring, a layer in each place",
      "compat/layers.ts",
      "layerAt([fiber.currentContext, fiber])",
      "layerAt([])",
      "on HttpApi"
    ],
    [
      "wiring, the router's middleware in each place",
      "bindings/middleware.ts",
      "Layer.fresh(middleware.layer)",
      "middleware.layer",
      "on router"
    ]
  ],
  "transport/access": [
    ["access, enforced", "bindings/AuthorizationLive.ts", "enforcing(rule))", "enforcing({}))", "any of the roles"]
  ],
  "transport/header": [["header, in spans", "auth/TokenAuth.ts", "[header ?? [], ", "[", "spans"]],
  "effect3/mounts": [
    ["path, under a mount", "compat/request.ts", "const { originalUrl, source }", "const { url: originalUrl, source }"],
    ["path, query before a mount", "compat/request.ts", 'request.url.includes("?")', "false"],
    ["path, query after a mount", "compat/request.ts", "query !== -1 &&", "false &&"]
  ],
  // Effect 4's server looks after its own upgrades.
  "transport/lostClients": [
    ["upgrade: reset", "http/upgrades.ts", 'socket.on("error", ignoreError)', "", "HttpApi outlives a reset"],
    [
      "upgrade: unseen server",
      "http/upgrades.ts",
      '  subscribe("net.server.socket", onConnection)',
      "",
      "over HTTP outlives"
    ],
    ["upgrade: left open", "http/upgrades.ts", "socket._httpMessage && socket.destroy()", "{}", "HttpApi closes"],
    ["upgrade: pipelined", "http/upgrades.ts", "if (socket._httpMessage) socket.destroy()", "", "HttpApi.*pipelined"],
    ["upgrade: handed over", "transport/http.ts", "protectUpgrade(call.source)", "", "handed to the server"],
    ["upgrade: lost client", "transport/http.ts", "hasLostClient(call.source)", "false", "shuts down"]
  ]
}
