import { authMiddleware, PathMatcher } from "effect-token-auth"
import fc from "fast-check"
import { expect, it } from "vitest"
import { Effect } from "../effect/core.js"
import { HttpServerRequest, HttpServerResponse, routes } from "../effect/http.js"
import { serve } from "../support/http.js"
import { forAll, timeout } from "../support/properties.js"
import { authLayer, hs256 } from "../support/tokens.js"
import { quietly, service } from "../support/world.js"

const names = ["a", "b", "c"]
const method = fc.constantFrom("GET", "POST")
const pathOf = (segments) => `/${segments.join("/")}`

const rule = fc.record({
  method: fc.option(method, { nil: undefined }),
  segments: fc.array(fc.constantFrom(...names, "*"), { maxLength: 3 })
})

const written = (rules) => rules.map(({ method = "", segments }) => `${method} ${pathOf(segments)}`)

const piece = fc.oneof(
  { weight: 8, arbitrary: fc.constantFrom(...names.map((name) => `/${name}`)) },
  {
    weight: 2,
    arbitrary: fc.constantFrom(
      "/",
      "/A",
      "/.",
      "/..",
      "/%61",
      "/%2e%2e",
      "%2f",
      "%2F",
      "%25",
      "%",
      "%3f",
      "%3b",
      "%23",
      "%20",
      ";",
      "#",
      "?",
      "\\",
      "*",
      "a",
      "http://h"
    )
  }
)

const request = fc.tuple(
  fc.constantFrom("GET", "HEAD", "POST"),
  fc.array(piece, { minLength: 1, maxLength: 5 }).map((pieces) => pieces.join(""))
)

const deeper = (paths) => paths.flatMap((segments) => names.map((name) => [...segments, name]))
const paths = [[[]], deeper([[]]), deeper(deeper([[]])), deeper(deeper(deeper([[]])))].flat()

/** Every route up to three segments deep. Each answers with its own method and segments. */
const router = routes(
  Object.fromEntries(
    paths.flatMap((segments) =>
      ["GET", "POST"].map((method) => [`${method} ${pathOf(segments)}`, HttpServerResponse.json({ method, segments })])
    )
  )
)

/** The manual's definition, on a route and not on a request. */
const covers = (rule, route) =>
  (rule.method ?? route.method) === route.method &&
  (rule.segments.at(-1) === "*"
    ? route.segments.length >= rule.segments.length
    : route.segments.length === rule.segments.length) &&
  rule.segments.every((segment, i) => segment === "*" || segment === route.segments[i])

it(
  "whatever PathMatcher calls public, the real router sends only to a route that a rule covers",
  async () => {
    let reached = 0
    await forAll(
      fc.tuple(fc.array(rule, { minLength: 1, maxLength: 4 }), fc.array(request, { minLength: 40, maxLength: 40 })),
      300,
      ([rules, requests]) =>
        Effect.gen(function* () {
          const { isPublic } = yield* service(PathMatcher, PathMatcher.layer({ excludePaths: written(rules) }))
          for (const [method, url] of requests.filter((sent) => isPublic(...sent))) {
            const sent = HttpServerRequest.fromWeb(new Request("http://app.example", { method })).modify({ url })
            const response = yield* router.pipe(
              Effect.provideService(HttpServerRequest.HttpServerRequest, sent),
              Effect.option
            )
            if (response._tag === "None") continue
            reached++
            expect(
              rules.some((found) => covers(found, JSON.parse(Buffer.from(response.value.body.body)))),
              `${method} ${url}`
            ).toBe(true)
          }
        })
    )
    expect(reached).toBeGreaterThan(300)
  },
  timeout
)

it(
  "over a socket, no target and no Host header opens a route that no rule covers",
  async () => {
    const host = fc.oneof(
      fc.constant("h"),
      fc.array(piece, { maxLength: 3 }).map((pieces) => `h${pieces.join("")}`),
      fc
        .tuple(fc.array(piece, { maxLength: 2 }), fc.constantFrom("?", "#"))
        .map(([pieces, end]) => `h${pieces.join("")}${end}`)
    )
    const absolute = fc
      .tuple(fc.constantFrom("", "", "", "http://h"), request)
      .map(([origin, [verb, url]]) => [verb.replace("HEAD", "GET"), origin + url])
    let reached = 0
    await forAll(
      fc.tuple(
        fc.array(rule, { minLength: 1, maxLength: 4 }),
        fc.array(fc.tuple(absolute, host), { minLength: 40, maxLength: 40 })
      ),
      30,
      ([rules, requests]) =>
        Effect.gen(function* () {
          const { send } = yield* serve(authMiddleware(router), authLayer({ ...hs256, excludePaths: written(rules) }))
          for (const [[method, url], host] of requests) {
            const { status, json } = yield* send(`${method} ${url}`, { host })
            if (status !== 200) continue
            reached++
            expect(
              rules.some((found) => covers(found, json)),
              `${method} ${url} at ${host}`
            ).toBe(true)
          }
        }).pipe(quietly)
    )
    expect(reached).toBeGreaterThan(15)
  },
  timeout
)
