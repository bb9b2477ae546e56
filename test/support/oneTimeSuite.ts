// What one-time tokens must do on any store.
import { randomUUID } from "node:crypto"
import { Revocation } from "effect-token-auth"
import { OneTimeTokens } from "effect-token-auth/one-time"
import { expect } from "vitest"
import { Context, Effect, Layer, Redacted } from "../effect/core.js"
import { it } from "./it.js"
import { startScript } from "./process.js"
import { at, minute, post } from "./sessions.js"
import { outcome, running } from "./world.js"

const refused = "OneTimeTokenRefused"

export const input = (more) => ({ sub: `user:${randomUUID()}`, expiresIn: "1 minute", ...more })

export const openOneTime = (revocation, options) =>
  Effect.map(
    Layer.build(Layer.provideMerge(OneTimeTokens.layer({ service: "one", ...options }), revocation)),
    (context) => ({
      ...Context.get(context, OneTimeTokens),
      revocation: Context.get(context, Revocation)
    })
  )

/** `open` gives the service on the store. */
export const oneTimeSuite = (open) => {
  const test = (title, body) =>
    it.live(`one-time tokens: ${title}`, () => Effect.flatMap(open(), (tokens) => Effect.gen(() => body(tokens))))

  test("peek leaves one, and consume uses it up", function* ({ issue, peek, consume }) {
    const given = input({ data: { email: "é\0\ud800@example.com", list: [1, null] } })
    const [token, content] = [yield* issue("reset", given), { sub: given.sub, data: given.data }]
    expect(
      yield* Effect.all([peek("reset", token), peek("reset", token), consume("reset", Redacted.make(token))])
    ).toEqual(Array(3).fill(content))
    expect(yield* Effect.forEach([peek, consume], (use) => outcome(use("reset", token)))).toEqual([refused, refused])
  })

  test("another purpose, another spelling or a later time is refused, and uses nothing up", function* ({
    issue,
    consume
  }) {
    const token = yield* issue("reset", input())
    const others = [`${token}=`, `${token}\n`, token.slice(0, -1), token.toLowerCase(), "", undefined, [token]]
    const tries = [
      consume("invite", token),
      at(Date.now() + minute)(consume("reset", token)),
      ...others.map((other) => consume("reset", other))
    ]
    expect(yield* Effect.forEach(tries, outcome)).toEqual(tries.map(() => refused))
    expect(yield* outcome(consume("reset", token))).toBe("ok")
  })

  test("of simultaneous uses, one succeeds", function* ({ issue, consume }) {
    const token = yield* issue("reset", input())
    const outcomes = yield* Effect.all(Array(20).fill(outcome(consume("reset", token))), { concurrency: "unbounded" })
    expect(outcomes.toSorted()).toEqual([...Array(19).fill(refused), "ok"])
  })

  test("revokeSubject ends those before it, and not one just after it", function* ({
    issue,
    peek,
    consume,
    revocation
  }) {
    const given = input()
    const before = yield* issue("reset", given)
    yield* revocation.revokeSubject(given.sub)
    const after = yield* issue("reset", given)
    const tries = [peek("reset", before), consume("reset", before), consume("reset", after)]
    expect(yield* Effect.forEach(tries, outcome)).toEqual([refused, refused, "ok"])
  })
}

/** Two processes on the store that `env` names. `dump` gives all that it holds, as text. */
export const worksOnceInTwoProcesses = (env, dump) =>
  Effect.gen(function* () {
    const start = async (more) => {
      const program = startScript("test/support/oneTimeInstance.ts", [], {
        env: { TOKEN_KEY: "k".repeat(32), TOKEN_ISSUER: "one", ...env, ...more }
      })
      const [, url] = await program.waitFor(/Listening on (\S+)\n/)
      return {
        stop: program.stop,
        ask: (path, token) => Effect.promise(() => post(url + path, undefined, { "x-token": token }))
      }
    }
    const [one, two, foreign] = yield* Effect.forEach(
      [{}, {}, { TOKEN_ISSUER: "two" }],
      (more) => running(() => start(more)),
      { concurrency: 3 }
    )
    const { json: token } = yield* one.ask("/issue")

    const held = yield* dump
    const bytes = Buffer.from(token.slice(8), "base64url")
    expect(held).toContain("user:once")
    for (const form of [token.slice(8, 28), bytes.toString("hex", 0, 12)]) expect(held).not.toContain(form)
    for (const word of new Set(held.match(/[\w-]{43}/g)))
      expect((yield* one.ask("/consume", `eta_ot1_${word}`)).status).toBe(400)
    expect((yield* foreign.ask("/consume", token)).status).toBe(400)

    const uses = Array.from({ length: 100 }, (_, index) => [one, two][index % 2].ask("/consume", token))
    const answers = yield* Effect.all(uses, { concurrency: "unbounded" })
    expect(answers.map(({ status }) => status).toSorted()).toEqual([200, ...Array(99).fill(400)])
  })
