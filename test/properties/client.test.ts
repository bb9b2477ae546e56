import { setImmediate as nextTurn } from "node:timers/promises"
import fc from "fast-check"
import { expect, it } from "vitest"
import { Effect } from "../effect/core.js"
import { HttpClientRequest } from "../effect/http.js"
import { clientWorld, origin, stoppedDate, streamed } from "../support/clientWorld.js"
import { forAll, timeout } from "../support/properties.js"
import { minute } from "../support/sessions.js"
import { quietly } from "../support/world.js"

const weighted = (weight, name, ...parts) => ({ weight, arbitrary: fc.tuple(fc.constant(name), ...parts) })

const steps = fc.array(
  fc.oneof(
    weighted(6, "call", fc.nat(1), fc.constantFrom("text", "text", "stream", "password")),
    weighted(14, "advance", fc.nat(3)),
    weighted(1, "lose", fc.nat(3)),
    weighted(3, "expire"),
    weighted(2, "logIn"),
    weighted(1, "logOut", fc.nat(1))
  ),
  { minLength: 20, maxLength: 50 }
)

const settle = async () => {
  for (let turn = 0; turn < 4; turn++) await nextTurn()
}

it.each(["cookies", "tokens"])(
  "on %s, no request is handled twice, cut short, or sent as another user, in any order of events",
  async (kind) => {
    const [pass, totals] = [stoppedDate(), { handled: 0, repeated: 0, refused: 0 }]

    const live = async (world, sequence) => {
      const [tabs, onTheirWay, calls] = [[world, world.openTab()], [], new Map()]
      let [user, users, running, losses] = [undefined, 0, 0, 0]
      // A request is delivered in one step, and answered in another.
      world.carry = (_, deliver) => new Promise((resolve, reject) => onTheirWay.push({ deliver, resolve, reject }))
      const start = (work) => {
        running++
        Effect.runPromiseExit(work).then(() => running--)
      }
      const actions = {
        call: (tab, form) => {
          const [path, body] = [`/${form === "password" ? form : "data"}/${calls.size}`, `body ${calls.size}`]
          calls.set(path, { path, sub: user, body })
          start(
            tabs[tab].status(
              form === "stream"
                ? streamed(path, body)
                : HttpClientRequest.bodyText(HttpClientRequest.post(origin + path), body)
            )
          )
        },
        advance: async (index) => {
          const one = onTheirWay.at(index % onTheirWay.length)
          if (one?.response !== undefined) onTheirWay.splice(onTheirWay.indexOf(one), 1)[0].resolve(one.response)
          else if (one !== undefined) one.response = await one.deliver()
        },
        // Each costs a pause of real time.
        lose: (index) =>
          losses++ === 0 && onTheirWay.splice(index % onTheirWay.length, 1)[0]?.reject(new TypeError("lost")),
        expire: () => pass(16 * minute),
        logIn: async () => {
          // A late answer can put the earlier cookies back, which no client can prevent.
          if (kind === "cookies" && user !== undefined) await Effect.runPromise(world.sessions.endAll(user))
          user = `user:${++users}`
          await Effect.runPromise(world.logIn(user))
        },
        logOut: (tab) => start(tabs[tab].logout)
      }
      const take = async ([name, ...values]) => {
        pass(1)
        await actions[name](...values)
        await settle()
      }
      const drain = async () => {
        while (running > 0 || onTheirWay.length > 0) await take(["advance", 0])
      }
      for (const step of [["logIn"], ...sequence]) await take(step)
      await drain()
      // Whatever has happened, the next login works.
      for (const step of [["logIn"], ["expire"], ["call", 0, "text"]]) await take(step)
      await drain()

      const paths = world.handled.map(({ path }) => path)
      expect(world.handled).toEqual([...new Set(paths)].map((path) => calls.get(path)))
      expect(paths.at(-1)).toBe([...calls.keys()].at(-1))
      const sent = world.paths().filter((path) => calls.has(path))
      totals.handled += paths.length
      totals.repeated += sent.length - new Set(sent).size
      totals.refused += calls.size - paths.length
    }

    await forAll(steps, 60, (sequence) =>
      Effect.flatMap(quietly(clientWorld(kind)), (world) => Effect.promise(() => live(world, sequence)))
    )
    expect(Math.min(...Object.values(totals))).toBeGreaterThan(60)
  },
  timeout
)
