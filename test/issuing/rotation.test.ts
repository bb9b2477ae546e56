// The manual's rotation, with verifiers that fetch the keys through a caching proxy. The date is moved over its waits.
import { copyFileSync } from "node:fs"
import { keyRoutes, TokenIssuer } from "effect-token-auth/issuer"
import * as jose from "jose"
import { expect } from "vitest"
import { Context, Effect, Fiber, Layer } from "../effect/core.js"
import { stoppedDate } from "../support/clientWorld.js"
import { listen, nodeServer } from "../support/http.js"
import { it } from "../support/it.js"
import { pairKinds } from "../support/keyPairs.js"
import { minute, second } from "../support/sessions.js"
import { authWith, newPair } from "../support/tokens.js"
import { served } from "../support/wiring.js"
import { eventually, folder, outcome, quietly } from "../support/world.js"

const cachingProxy = (upstream) => {
  const held = new Map()
  return nodeServer(async ({ url }, response) => {
    if (!(Date.now() < held.get(url)?.until)) {
      const answer = await fetch(upstream() + url)
      const until = Date.now() + /max-age=(\d+)/.exec(answer.headers.get("cache-control"))[1] * second
      held.set(url, { until, body: await answer.text() })
    }
    const { until, body } = held.get(url)
    response.writeHead(200, { "cache-control": `max-age=${Math.floor((until - Date.now()) / second)}` }).end(body)
  })
}

/** Gives the verifiers that refused a good token, and what becomes of the old key's in the end. */
const rotate = ({ name, options, type, fileOf, pair }, firstWait) =>
  Effect.gen(function* () {
    const pass = stoppedDate()
    const { path, write } = folder({ current: fileOf(pair), next: fileOf(pair), previous: fileOf(pair) })
    let login
    const proxy = yield* cachingProxy(() => login.url)
    const names = { issuer: proxy.url, audience: "api" }
    const signingKeyPath = ["current", "next", "previous"].map(path)
    const signing = TokenIssuer.layer({ ...options, ...names, signingKeyPath, reloadInterval: 10 })
    login = yield* listen(Layer.provideMerge(served(keyRoutes.layer()), signing))
    const { issue, publicKeys } = Context.get(login.context, TokenIssuer)
    const ours = yield* authWith({ ...options, ...names, discovery: true })
    const keys = jose.createRemoteJWKSet(new URL(`${proxy.url}/.well-known/jwks.json`))
    const byJose = (token) => Effect.tryPromise(() => jose.jwtVerify(token, keys, names))
    const verifiers = Object.entries({ ours: ours.authenticate, ...(name === "JWT" && { jose: byJose }) })

    const refused = new Set()
    let [rounds, alive] = [0, []]
    const round = Effect.gen(function* () {
      const newest = { token: yield* issue({ sub: "a" }), until: Date.now() + 14 * minute }
      alive = [...alive.filter(({ until }) => until > Date.now()), newest]
      for (const { token } of [alive[0], newest])
        for (const [who, verify] of verifiers) if ((yield* outcome(verify(token))) !== "ok") refused.add(who)
      rounds++
      yield* Effect.sleep(1)
    })
    const load = yield* Effect.forkChild(Effect.forever(round))
    const wait = (millis) =>
      Effect.gen(function* () {
        for (let left = millis; left >= 0; left -= 30 * second) {
          const from = rounds
          yield* eventually(() => rounds > from + 1)
          pass(Math.min(left, 30 * second))
        }
      })
    const published = (holds) => eventually(Effect.map(publicKeys, (all) => holds(all.map(({ x }) => x))))

    const [ofOldKey, next] = [yield* issue({ sub: "a" }, { expiresIn: "1 day" }), newPair(type)]
    yield* wait(0)
    write("next", fileOf(next))
    yield* published((all) => all.length === 2)
    // The rest of the wait is the reload, which has just been.
    yield* wait(Math.max(firstWait - 30 * second, 0))
    copyFileSync(path("current"), path("previous"))
    copyFileSync(path("next"), path("current"))
    yield* published(([first]) => first === next.jwk.x)
    yield* wait(16 * minute)
    copyFileSync(path("current"), path("previous"))
    yield* published((all) => all.length === 1)
    yield* wait(minute)
    yield* Fiber.interrupt(load)
    const late = yield* authWith({ ...options, ...names, discovery: true })
    return { refused: [...refused].toSorted(), oldKey: yield* outcome(late.authenticate(ofOldKey)) }
  }).pipe(quietly)

it.live.each(pairKinds)("under load, the manual's rotation causes no refusal, with $name", (kind) =>
  Effect.map(rotate(kind, 2 * minute), (found) =>
    expect(found).toEqual({ refused: [], oldKey: "TokenInvalid:unknown-key" })
  )
)

it.live("without its first wait, it does", () =>
  Effect.map(rotate(pairKinds[0], 0), ({ refused }) => expect(refused).toEqual(["jose", "ours"]))
)
