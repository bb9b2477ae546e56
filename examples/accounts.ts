import { scrypt, timingSafeEqual } from "node:crypto"
import { Effect } from "effect"

interface Account {
  readonly sub: string
  readonly tenant: string
  readonly roles: ReadonlyArray<string>
  readonly perms: ReadonlyArray<string>
  /** The salt and the scrypt hash. */
  readonly passwordHash: string
  suspended: boolean
}

const matches = (password: string, passwordHash: string): Effect.Effect<boolean> =>
  Effect.async((resume) => {
    const [salt = "", hash = ""] = passwordHash.split(":")
    scrypt(password, salt, 32, (error, derived) =>
      resume(error ? Effect.die(error) : Effect.succeed(timingSafeEqual(derived, Buffer.from(hash, "base64url"))))
    )
  })

const noAccount = `none:${Buffer.alloc(32).toString("base64url")}`

/** Stands in for a database. Each password is the name and `-password`. */
export class Accounts extends Effect.Service<Accounts>()("Accounts", {
  sync: () => {
    const accounts = new Map<string, Account>([
      [
        "member",
        {
          sub: "user:1",
          tenant: "north",
          roles: [],
          perms: ["projects:read"],
          passwordHash: "K7ZbJ1IPMbiNq4OOVnvJmg:UUOHpFAM8LSTSoGF1A8-rs6HWvhZIXmVCew7c-T6cjE",
          suspended: false
        }
      ],
      [
        "admin",
        {
          sub: "user:2",
          tenant: "north",
          roles: ["admin"],
          perms: ["projects:read", "projects:write"],
          passwordHash: "P7xGsp4ur9za6Wjx2MqStw:5yPkiTl9csb1oOKe_ku-L6bCPvJsDkJgvZM2fENt4Sw",
          suspended: false
        }
      ],
      [
        "guest",
        {
          sub: "user:3",
          tenant: "south",
          roles: [],
          perms: ["projects:read", "projects:write"],
          passwordHash: "tUm_31lZdMzxN2Y9K0JjgA:8YIZcreHBxMCAcJjgD9Tp9sSi58WuIdkLmdPpoSn35I",
          suspended: false
        }
      ]
    ])
    return {
      list: Effect.sync(() => [...accounts].map(([username, { sub, suspended }]) => ({ username, sub, suspended }))),
      // An unknown name costs a hash too, so that the time taken does not tell which names exist.
      logIn: (username: string, password: string): Effect.Effect<Account | undefined> =>
        Effect.map(matches(password, accounts.get(username)?.passwordHash ?? noAccount), (right) => {
          const account = accounts.get(username)
          return right && !account?.suspended ? account : undefined
        }),
      suspend: (username: string): Effect.Effect<Account | undefined> =>
        Effect.sync(() => {
          const account = accounts.get(username)
          if (account !== undefined) account.suspended = true
          return account
        })
    }
  }
}) {}
