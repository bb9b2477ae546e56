import { randomBytes, scrypt, timingSafeEqual } from "node:crypto"
import { Context, Effect, Layer } from "effect"

interface PasswordHash {
  readonly salt: Buffer
  readonly hash: Buffer
}

const hashOf = (password: string, salt: Buffer = randomBytes(16)): Effect.Effect<PasswordHash> =>
  Effect.callback((resume) => {
    scrypt(password, salt, 32, (error, hash) => resume(error ? Effect.die(error) : Effect.succeed({ salt, hash })))
  })

/** Stands in for a table of users. A user's name is also the `sub` of their tokens. */
export class Passwords extends Context.Service<Passwords>()("Passwords", {
  make: Effect.gen(function* () {
    const hashes = new Map([
      ["ada", yield* hashOf("ada-password")],
      ["grace", yield* hashOf("grace-password")]
    ])
    const nobody: PasswordHash = { salt: randomBytes(16), hash: randomBytes(32) }
    return {
      has: (username: string): boolean => hashes.has(username),
      // An unknown name costs a hash too, so that it takes as long as a wrong password.
      check: (username: string, password: string): Effect.Effect<boolean> =>
        Effect.gen(function* () {
          const saved = hashes.get(username) ?? nobody
          const { hash } = yield* hashOf(password, saved.salt)
          return timingSafeEqual(hash, saved.hash)
        }),
      save: (username: string, password: string): Effect.Effect<void> =>
        Effect.map(hashOf(password), (hash) => void hashes.set(username, hash))
    }
  })
}) {
  static readonly layer = Layer.effect(this, this.make)
}
