import { expect } from "vitest"
import { Effect } from "../effect/core.js"
import { it } from "../support/it.js"
import { keyProvider, signer, watched } from "../support/provider.js"
import { quietly } from "../support/world.js"

const [a, b] = ["a", "b"].map(signer)
const unknown = "TokenInvalid:unknown-key"
const date = "Tue, 01 Jan 2030 00:00:00 GMT"

const serving =
  (headers, ...signers) =>
  (response) =>
    response.writeHead(200, headers).end(JSON.stringify({ keys: signers.map(({ published }) => published) }))
const refusing = (status, headers) => (response) => response.writeHead(status, headers).end()

const on = (answer, options) =>
  Effect.gen(function* () {
    const provider = Object.assign(yield* keyProvider([]), { answer })
    const { ask, after } = yield* watched({ jwksUrl: provider.jwksUrl, ...options })
    const nextFetchIn = (seconds) =>
      Effect.map(Effect.all([after(seconds * 1000 - 1), after(1)]), (loads) => expect(loads).toEqual([0, 1]))
    return { provider, ask, after, nextFetchIn }
  })

it.effect.each([
  [{}, {}, 30],
  [{ "cache-control": "public, Max-Age=300, s-maxage=5" }, {}, 300],
  [{ "cache-control": 'max-age="300", no-cache="set-cookie"', age: "200" }, {}, 100],
  [{ "cache-control": "max-age=300", age: "900" }, {}, 30],
  [{ "cache-control": "max-age=1" }, {}, 30],
  [{ "cache-control": "max-age=300, no-cache" }, {}, 30],
  [{ "cache-control": "no-store, max-age=300" }, {}, 30],
  [{ "cache-control": "max-age=3e2" }, {}, 30],
  [{ date, expires: "Tue, 01 Jan 2030 00:02:00 GMT" }, {}, 120],
  [{ "cache-control": "max-age=31536000" }, {}, 900],
  [{ "cache-control": "max-age=600" }, { jwksMaxStale: "4 minutes" }, 120],
  [{ "cache-control": "max-age=600" }, { reloadInterval: "30 seconds" }, 30],
  [{ "cache-control": "no-cache" }, { reloadInterval: "1 hour" }, 3600]
])("under %j and %j, a withdrawn key goes after %i s", ([headers, options, seconds]) =>
  Effect.gen(function* () {
    const { provider, ask, nextFetchIn } = yield* on(serving(headers, a, b), options)
    expect(yield* ask(a.token())).toBe("ok")
    provider.answer = serving(headers, b)
    yield* nextFetchIn(seconds)
    expect(yield* ask(a.token())).toBe(unknown)
  })
)

it.effect("an unknown key id refreshes a fresh set, and that answer sets the next pause", () =>
  Effect.gen(function* () {
    const { provider, ask, nextFetchIn } = yield* on(serving({ "cache-control": "max-age=900" }, a))
    provider.answer = serving({ "cache-control": "max-age=60" }, a, b)
    expect(yield* ask(b.token())).toBe("ok")
    yield* nextFetchIn(60)
  })
)

it.effect("a 304 renews the keys, under the headers that it leaves unchanged", () =>
  Effect.gen(function* () {
    const first = serving({ etag: 'W/"1"', "cache-control": "max-age=100", age: "40" }, a)
    const { provider, ask, nextFetchIn } = yield* on(first, { jwksMaxStale: "200 seconds" })
    const asked = []
    provider.answer = (response, { headers }) => {
      asked.push([headers["if-none-match"], headers["cache-control"]])
      response.writeHead(304).end()
    }
    for (const seconds of [60, 100, 100]) yield* nextFetchIn(seconds)
    expect(yield* ask(a.token())).toBe("ok")
    expect(asked).toEqual(Array(3).fill(['W/"1"', "max-age=0"]))

    provider.answer = serving({}, b)
    yield* nextFetchIn(100)
    expect(yield* ask(a.token())).toBe(unknown)
  })
)

it.effect("a 304 that was not asked for renews nothing", () =>
  Effect.gen(function* () {
    const { provider, ask, after } = yield* on(serving({}, a), { jwksMaxStale: "1 minute" })
    provider.answer = refusing(304)
    yield* Effect.all([after("30 seconds"), after("30 seconds")])
    expect(yield* ask(a.token())).toBe("KeysUnavailable")
  }).pipe(quietly)
)

it.effect("the ETag of an error page is not sent back", () =>
  Effect.gen(function* () {
    const { provider, ask } = yield* on((response) => response.writeHead(200, { etag: '"1"' }).end("{}"))
    provider.answer = (response, { headers }) => (headers["if-none-match"] ? refusing(304) : serving({}, a))(response)
    expect(yield* ask(a.token())).toBe("ok")
  }).pipe(quietly)
)

it.effect.each([
  [429, { "retry-after": "120" }, 120],
  [503, { "retry-after": "120" }, 120],
  [503, { date, "retry-after": "Tue, 01 Jan 2030 00:02:00 GMT" }, 120],
  [429, { date, "retry-after": "Tue Jan  1 00:02:00 2030" }, 120],
  [429, { "retry-after": "31536000" }, 900],
  [429, {}, 30],
  [429, { "retry-after": "-1.5" }, 30]
])("after a %i with %j, not even an unknown key id causes a fetch for %i s", ([status, headers, seconds]) =>
  Effect.gen(function* () {
    const { provider, ask, after } = yield* on(serving({}, a))
    yield* after("5 seconds")
    provider.answer = refusing(status, headers)
    expect(yield* ask(b.token())).toBe(unknown)
    provider.answer = serving({}, a, b)
    expect(yield* after(seconds * 1000 - 1)).toBe(0)
    expect([yield* ask(a.token()), yield* ask(b.token()), provider.fetches]).toEqual(["ok", unknown, 2])
    expect([yield* after(1), yield* ask(b.token())]).toEqual([1, "ok"])
  }).pipe(quietly)
)

it.effect.each([
  [429, {}, 300],
  [429, { "retry-after": "1" }, 300],
  [503, {}, 10],
  [500, { "retry-after": "120" }, 10]
])("on a pause of 300 s, a %i with %j is tried again after %i s", ([status, headers, seconds]) =>
  Effect.gen(function* () {
    const { provider, nextFetchIn } = yield* on(serving({ "cache-control": "max-age=300" }, a))
    provider.answer = refusing(status, headers)
    yield* nextFetchIn(300)
    yield* nextFetchIn(seconds)
  }).pipe(quietly)
)

it.effect("Retry-After counts at start-up, and never keeps keys past jwks_max_stale", () =>
  Effect.gen(function* () {
    const busy = refusing(429, { "retry-after": "3600" })
    const { provider, ask, nextFetchIn } = yield* on(busy, { jwksMaxStale: "2 minutes" })
    provider.answer = serving({}, a)
    expect(yield* ask(a.token())).toBe("KeysUnavailable")
    yield* nextFetchIn(60)
    provider.answer = busy
    for (const seconds of [30, 60]) yield* nextFetchIn(seconds)
    expect(yield* ask(a.token())).toBe("ok")
    yield* nextFetchIn(60)
    expect(yield* ask(a.token())).toBe("KeysUnavailable")
  }).pipe(quietly)
)
