import * as Effect from "effect/Effect"
import { callback } from "../compat/runtime.js"
import { RevocationUnavailable } from "../model/errors.js"
import type { Connection } from "./connection.js"
import { accepted } from "./link.js"

export interface Commands {
  /** Runs commands on this many keys, within the timeout. */
  readonly ask: <A>(keys: number, commands: () => Promise<A>) => Effect.Effect<A, RevocationUnavailable>
  /** Runs a script on one key. One that fails may still take effect. */
  readonly evaluate: (
    script: string,
    key: string,
    ...values: ReadonlyArray<string | number>
  ) => Effect.Effect<unknown, RevocationUnavailable>
  /** The same at each server that claims to be the master, for a script whose effects can be merged. */
  readonly evaluateAtAll: (
    script: string,
    key: string,
    ...values: ReadonlyArray<string | number>
  ) => Effect.Effect<ReadonlyArray<unknown>, RevocationUnavailable>
}

/** `message` is what the client is told of a failure. */
export const commandsOn = ({ servers, send }: Connection, message: string): Commands => {
  const ask = <A>(keys: number, commands: () => Promise<A>): Effect.Effect<A, RevocationUnavailable> =>
    callback((resume) => {
      let answer: A
      send(
        keys,
        async () => {
          answer = await commands()
        },
        (succeeded) => resume(succeeded ? Effect.succeed(answer) : new RevocationUnavailable({ message }))
      )
    })
  return {
    ask,
    evaluate: (script, key, ...values) =>
      ask(1, async () => accepted((await servers.run(key, [["eval", script, 1, key, ...values]]))[0])),
    evaluateAtAll: (script, key, ...values) =>
      ask(1, async () =>
        (await servers.runAtAll(key, [["eval", script, 1, key, ...values]])).map(([reply]) => accepted(reply))
      )
  }
}

/** A reply that is a value, or nil. */
export const valueIn = (reply: unknown): string | undefined => (typeof reply === "string" ? reply : undefined)
