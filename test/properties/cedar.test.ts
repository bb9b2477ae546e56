import { CurrentClaims, TokenAuth } from "effect-token-auth"
import { Cedar } from "effect-token-auth/cedar"
import { expect } from "vitest"
import { currentExchange } from "../../src/auth/Exchange.js"
import { Context, Effect, Layer, TestClock, testClock } from "../effect/core.js"
import { actions, questionOf, referenceFor, worlds } from "../support/cedarWorlds.js"
import { collectGarbage } from "../support/heap.js"
import { bearer } from "../support/http.js"
import { it } from "../support/it.js"
import { property, scale, timeout } from "../support/properties.js"
import { at } from "../support/sessions.js"
import { authLayer, authWith, hs256, jwt } from "../support/tokens.js"
import { eventually, folder, metricCount, quietly } from "../support/world.js"

const causeOf = Effect.match({
  onSuccess: () => "ok",
  onFailure: ({ detail }) => detail.replace("in Cedar.authorize, ", "")
})

const reloads = () => metricCount("token_auth_reloads_total", { what: "policies", result: "changed" })

property(
  "each decision, and the policies that it names, are those of the whole set on all facts",
  worlds,
  8,
  ({ generations, requests, handler }) =>
    Effect.gen(function* () {
      const { path, write } = folder()
      const publish = ({ policies, schema = "" }, index) => {
        write("all.cedar", `// ${index}\n${policies.join("\n")}`)
        write("schema", schema)
      }
      publish(generations[0], 0)
      const cedar = { policiesPath: path("all.cedar"), schemaPath: generations[0].schema && path("schema") }
      const services = yield* Layer.build(authLayer({ ...hs256, cedar }))
      const auth = Context.get(services, TokenAuth)

      for (const [index, generation] of generations.entries()) {
        if (index > 0) {
          const before = reloads()
          publish(generation, index)
          yield* eventually(Effect.map(TestClock.adjust("30 seconds"), () => reloads() > before))
        }
        const reference = referenceFor(generation)
        for (const [turn, request] of requests.entries()) {
          const { ip, now, requestId, userAgent, ...claims } = request
          const token = jwt(claims)
          const headers = { ...bearer(token), "x-request-id": requestId, "user-agent": userAgent }
          const call = { transport: "direct", method: "GET", headers, remoteAddress: () => ip }
          for (const action of actions)
            expect(yield* at(now)(causeOf(auth.admit({ ...call, action }))), action).toBe(reference(request, action))

          const [action, verified] = [actions[turn % actions.length], yield* auth.authenticate(token)]
          const question = questionOf(handler, action, claims.sub)
          const asking = currentExchange.provide(Cedar.authorize(question), auth.exchange(call, verified))
          const found = yield* causeOf(asking).pipe(
            at(now),
            Effect.provideService(CurrentClaims, verified),
            Effect.provide(services)
          )
          expect(found, `a handler's ${action}`).toBe(reference(request, action, question))
        }
      }
    }).pipe(Effect.scoped, quietly, Effect.provide(testClock))
)

// Over a million in `npm run fuzz`.
it.live(
  "what is kept stays bounded, however many paths and addresses come",
  () =>
    Effect.gen(function* () {
      const policy = 'permit (principal, action, resource) when { context.ip like "10.*" };'
      const { admit } = yield* authWith({ ...hs256, cedar: { policiesPath: folder({ "a.cedar": policy }).path() } })
      const [headers, long] = [bearer(jwt({ exp: 4e9 })), "x".repeat(600)]
      const heapAfter = (from, count) =>
        Effect.gen(function* () {
          for (let n = from; n < from + count; n++) {
            const [target, address] = [
              `/page-${n}${n % 4 === 0 ? "" : long}`,
              `10.${(n >> 16) & 255}.${(n >> 8) & 255}.${n & 255}`
            ]
            yield* admit({ transport: "http", method: "GET", target, headers, remoteAddress: () => address })
            if (n % 1000 === 0) yield* Effect.sleep(1)
          }
          collectGarbage()
          return process.memoryUsage().heapUsed
        })
      const before = yield* heapAfter(0, 100)
      expect((yield* heapAfter(100, 34_000 * scale)) - before).toBeLessThan(8e6)
    }),
  timeout
)
