import { Effect, Layer } from "effect"
import { RevocationMemory, TokenAuth } from "effect-token-auth"
import { common, open } from "./common.js"

// A contender is made anew for each round, and is then a function that verifies a list of tokens one after another.
// Its `inputFor`, if it has one, makes its input from a token, outside the timing.

export const inTurn = (verify) => async (tokens) => {
  for (const token of tokens) await verify(token)
}

export const synchronously = (verify) => (tokens) => {
  for (const token of tokens) verify(token)
}

export const authOn = (options) =>
  open(TokenAuth, Layer.provide(TokenAuth.layer({ ...common, ...options, reloadInterval: 0 }), RevocationMemory))

export const each = (decide) => (inputs) => Effect.runPromise(Effect.forEach(inputs, decide, { discard: true }))

/** As off a socket: a string that no map has hashed before. */
export const fresh = (token) => Buffer.from(token, "latin1").toString("latin1")

/** Microseconds for each token, by contender and round. Contenders take turns every 500 tokens. */
export const race = async (tokens, rounds, prepare) => {
  const results = {}
  for (let round = -1; round < rounds; round++) {
    const entries = await prepare()
    const millis = new Map(entries.map(([name]) => [name, 0]))
    for (let from = 0; from < tokens.length; from += 500) {
      for (const [name, run] of entries.reverse()) {
        const slice = tokens.slice(from, from + 500).map(run.inputFor ?? fresh)
        const start = performance.now()
        await run(slice)
        millis.set(name, millis.get(name) + performance.now() - start)
      }
    }
    // The round before the first warms the code up, and fills the caches.
    if (round >= 0)
      for (const [name, total] of millis) results[name] = [...(results[name] ?? []), (total * 1000) / tokens.length]
  }
  return results
}

export const made = (contenders) =>
  Promise.all(Object.entries(contenders).map(async ([name, make]) => [name, await make()]))
