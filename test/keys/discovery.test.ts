import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { nodeServer } from "../support/http.js"
import { it } from "../support/it.js"
import { signer, watched } from "../support/provider.js"
import { authLayer } from "../support/tokens.js"
import { captureLogs, quietly, startupError } from "../support/world.js"

const [a, b] = ["a", "b"].map(signer)
const [openid, oauth] = ["/.well-known/openid-configuration", "/.well-known/oauth-authorization-server"]
const json = (body, headers) => (response) => response.writeHead(200, headers).end(JSON.stringify(body))
const status = (code, headers) => (response) => response.writeHead(code, headers).end()
const keys = ({ published }) => json({ keys: [published] })

/** Answers from `routes`, and lists the paths that it was asked for. */
const site = (metadataPath = openid, issuerPath = "") =>
  Effect.gen(function* () {
    const [routes, asked] = [{ "/keys": keys(a), otherwise: status(404) }, []]
    const { url } = yield* nodeServer((request, response) => {
      asked.push(request.url)
      ;(routes[request.url] ?? routes.otherwise)(response)
    })
    const issuer = url + issuerPath
    const metadata = (path, headers) => json({ issuer, jwks_uri: url + path }, headers)
    routes[metadataPath] = metadata("/keys")
    const start = (options) =>
      Effect.map(watched({ issuer, discovery: true, ...options }), ({ ask, after }) => ({
        ask: ({ token }) => ask(token({ iss: issuer })),
        after,
        askedAfter: (duration) => {
          asked.length = 0
          return Effect.map(after(duration), () => [...asked])
        }
      }))
    return { routes, issuer, metadata, start }
  })

it.effect.each([
  [{}, 300],
  [{ "cache-control": "max-age=1200" }, 1200],
  [{ "cache-control": "max-age=31536000" }, 3600]
])("metadata with %j is read again after %i s, and its new jwks_uri is used", ([headers, seconds]) =>
  Effect.gen(function* () {
    const { routes, metadata, start } = yield* site()
    routes[openid] = metadata("/keys", headers)
    const { ask, askedAfter } = yield* start({ reloadInterval: seconds * 500 })
    Object.assign(routes, { [openid]: metadata("/moved"), "/moved": keys(b) })
    expect(yield* askedAfter(seconds * 500)).toEqual(["/keys"])
    expect(yield* askedAfter(seconds * 500)).toEqual([openid, "/moved"])
    expect([yield* ask(a), yield* ask(b)]).toEqual(["TokenInvalid:unknown-key", "ok"])
  })
)

it.effect.each([
  ["a 404", status(404)],
  ["a web page", (response) => response.end("<html>")]
])("a jwks_uri that now gives %s is looked up again at once", ([, answer]) =>
  Effect.gen(function* () {
    const { routes, metadata, start } = yield* site()
    const { ask } = yield* start()
    Object.assign(routes, { [openid]: metadata("/moved"), "/keys": answer, "/moved": keys(b) })
    expect(yield* ask(b)).toBe("ok")
  })
)

it.effect.each([
  ["fails", status(500)],
  ["is gone", status(404)],
  ["gives an error document", json({ error: "later" })],
  ["hangs", () => {}]
])("while discovery %s, the last jwks_uri serves, with one warning", ([, answer]) => {
  const logs = captureLogs()
  return Effect.gen(function* () {
    const { routes, start } = yield* site()
    const { ask, after } = yield* start({ reloadInterval: "5 minutes", jwksTimeout: "2 seconds" })
    Object.assign(routes, { [openid]: answer, "/keys": keys(b) })
    yield* Effect.all([after("5 minutes"), after("5 minutes")])
    expect([yield* ask(a), yield* ask(b)]).toEqual(["TokenInvalid:unknown-key", "ok"])
    expect(logs.matching(/^WARN/)).toEqual([expect.stringMatching(/last jwks_uri serves/)])
  }).pipe(logs.provide)
})

it.effect("discovery's own Retry-After is obeyed, even while the key set fails", () =>
  Effect.gen(function* () {
    const { routes, start } = yield* site()
    const { askedAfter } = yield* start()
    Object.assign(routes, { [openid]: status(429, { "retry-after": "20" }), "/keys": status(500) })
    expect(yield* askedAfter("30 seconds")).toEqual(["/keys", openid])
    expect(yield* askedAfter("10 seconds")).toEqual(["/keys"])
    expect(yield* askedAfter("10 seconds")).toEqual([openid, "/keys"])
  }).pipe(quietly)
)

it.effect("metadata that comes to name another issuer is no outage: the keys run out", () =>
  Effect.gen(function* () {
    const { routes, issuer, start } = yield* site()
    const { ask, after } = yield* start({ reloadInterval: "5 minutes", jwksMaxStale: "10 minutes" })
    routes[openid] = json({ issuer: `${issuer}/other`, jwks_uri: `${issuer}/keys` })
    yield* Effect.all([after("5 minutes"), after("5 minutes")])
    expect(yield* ask(a)).toBe("KeysUnavailable")
  }).pipe(quietly)
)

it.effect.each([
  ["", oauth, status(404)],
  ["/", oauth, status(401)],
  ["/tenant/1", `${oauth}/tenant/1`, (response) => response.end("<html>")],
  ["/tenant/1/", `${oauth}/tenant/1`, status(302, { location: "/login" })],
  ["/tenant/1", `/tenant/1${oauth}`, status(404)]
])("an issuer with the path %j has its metadata at %s", ([issuerPath, metadataPath, otherwise]) =>
  Effect.gen(function* () {
    const { routes, start } = yield* site(metadataPath, issuerPath)
    routes.otherwise = otherwise
    expect(yield* (yield* start()).ask(a)).toBe("ok")
  })
)

it.effect("RFC 8414's metadata must name the issuer too", () =>
  Effect.gen(function* () {
    const { issuer } = yield* site(`${oauth}/other`)
    const error = yield* startupError(authLayer({ issuer: `${issuer}/other`, discovery: true, audience: "api" }))
    expect(error.message).toMatch(/names the issuer/)
  })
)
