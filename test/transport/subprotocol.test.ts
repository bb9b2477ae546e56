import { authMiddleware, TokenAuth } from "effect-token-auth"
import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { echo, HttpServerResponse, routes } from "../effect/http.js"
import { serve } from "../support/http.js"
import { it } from "../support/it.js"
import { authLayer, flipBit, hs256, jwt } from "../support/tokens.js"
import { offering, rpcClient, rpcServer } from "../support/transports.js"
import { outcome, service } from "../support/world.js"

const socket = Effect.as(Effect.ignore(Effect.flatten(echo)), HttpServerResponse.empty())

const serving = (more = { subprotocol: true }) =>
  serve(authMiddleware(routes({ "GET /socket": socket, "GET /health": socket })), authLayer({ ...hs256, ...more }))

it.live.each(["/socket", "/health"])("at %s the real protocol is the answer, wherever the token stood", (path) =>
  Effect.gen(function* () {
    const [{ url }, token] = [yield* serving(), `bearer.${jwt()}`]
    for (const protocols of [
      ["chat", token],
      [token, "chat", "other"]
    ])
      expect(yield* offering(url + path, protocols)).toMatchObject({ status: 101, protocol: "chat" })
  })
)

it.live("a bad token, two tokens, or one with no real protocol is refused", () =>
  Effect.gen(function* () {
    const [{ url }, good] = [yield* serving(), jwt()]
    const offers = [
      ["chat"],
      ["chat", "bearer."],
      ["chat", `bearer.${flipBit(good)}`],
      ["chat", `bearer.${good}`, "bearer.b"],
      [`bearer.${good}`]
    ]
    for (const protocols of offers)
      expect(yield* offering(`${url}/socket`, protocols)).toMatchObject({ status: 401, protocol: undefined })
  })
)

it.live("it counts only where it is switched on, and only on an upgrade", () =>
  Effect.gen(function* () {
    const [on, off, protocols] = [yield* serving(), yield* serving({}), ["chat", `bearer.${jwt()}`]]
    expect((yield* offering(`${off.url}/socket`, protocols)).status).toBe(401)
    expect((yield* on.send("GET /socket", { "sec-websocket-protocol": protocols.join() })).status).toBe(401)
  })
)

it.live("on a server that we can't keep from echoing, a token that comes first is refused", () =>
  Effect.gen(function* () {
    const [auth, token] = [yield* service(TokenAuth, authLayer({ ...hs256, subprotocol: true })), `bearer.${jwt()}`]
    const admit = (offered) =>
      outcome(
        auth.admit({
          transport: "http",
          method: "GET",
          target: "/",
          remoteAddress: () => undefined,
          headers: { upgrade: "websocket", "sec-websocket-protocol": offered }
        })
      )
    expect([yield* admit(`chat, ${token}`), yield* admit(`${token}, chat`)]).toEqual(["ok", "TokenInvalid:malformed"])
  })
)

it.live("RPC takes it as the connection's token, below a call's own", () =>
  Effect.gen(function* () {
    const server = yield* rpcServer("websocket", authLayer({ ...hs256, subprotocol: true }))
    const client = yield* rpcClient("websocket", server, {}, ["rpc", `bearer.${jwt()}`])
    expect([
      yield* client.Me(),
      yield* client.Me(undefined, { headers: { authorization: `Bearer ${jwt({ sub: "other" })}` } })
    ]).toEqual(["user:1", "other"])
  })
)
