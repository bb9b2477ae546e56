// The script of the page that streams.test.ts opens. "manual" is the manual's code for this major.
import { sessionClient } from "effect-token-auth/client"
import { Effect, events, FetchHttpClient, HttpClient, Layer, openSocket, Stream, watch } from "manual"

const { login, api, onCookies } = globalThis.settings

const tokens = {
  get: () => JSON.parse(localStorage.getItem("tokens")) ?? undefined,
  set: (held) => (held ? localStorage.setItem("tokens", JSON.stringify(held)) : localStorage.removeItem("tokens"))
}

let ends = 0

const session = sessionClient({
  refreshUrl: `${login}/auth/refresh`,
  origins: [api],
  tokens: onCookies ? undefined : tokens,
  onEnd: () => ends++
})

const Fetching = Layer.provide(
  FetchHttpClient.layer,
  Layer.succeed(FetchHttpClient.RequestInit, { credentials: "include" })
)

const run = (effect) => Effect.runPromise(Effect.provide(effect, Fetching))

const client = Effect.map(HttpClient.HttpClient, session.http)

const follow = (name, stream) => {
  let items = 0
  const stop = ({ _tag = "done" } = {}) => globalThis.report(name, { _tag, items, at: Date.now() })
  run(
    Effect.match(
      Stream.runForEach(stream, () => Effect.sync(() => items++)),
      { onFailure: stop, onSuccess: stop }
    )
  )
}

globalThis.app = {
  ends: () => ends,
  logIn: (password) =>
    run(
      Effect.gen(function* () {
        const response = yield* (yield* client).post(`${login}/login`, { headers: { "x-password": password } })
        if (response.status === 200 && !onCookies) tokens.set(yield* response.json)
        return response.status
      })
    ),
  me: () => run(Effect.flatMap(client, (http) => Effect.map(http.get(`${api}/me`), ({ status }) => status))),
  logOut: () => run(Effect.map(session.logout, Date.now)),
  listen: () => {
    follow("rpc", watch(session, `${api.replace("http", "ws")}/rpc`))
    follow("events", events(session, `${api}/events`))
  },
  echo: async () => {
    const socket = await run(openSocket(session, `${api.replace("http", "ws")}/socket`))
    socket.onopen = () => socket.send("hello")
    return new Promise((resolve) => {
      socket.onmessage = ({ data }) => resolve([socket.protocol, data]) ?? socket.close()
      socket.onclose = () => resolve("closed")
    })
  }
}
