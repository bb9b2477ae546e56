import { Config, Duration, Effect } from "effect"
import { HttpApiBuilder } from "effect/http-api"
import { CurrentClaims, requireRecentLogin } from "effect4-token-auth"
import { BankApi } from "../contract.js"

export const AccountHandlers = HttpApiBuilder.group(BankApi, "account", (handlers) =>
  Effect.gen(function* () {
    // Short, so that you soon see the page ask. Five minutes is usual.
    const maxAge = yield* Config.withDefault(Config.Duration("RECENT_LOGIN"), Duration.seconds(30))
    const balances = new Map<string, number>()
    const balanceOf = (sub: string): number => balances.get(sub) ?? 1000

    return handlers
      .handle("show", () => Effect.map(CurrentClaims, ({ sub }) => ({ username: sub, balance: balanceOf(sub) })))
      .handle("withdraw", () =>
        Effect.gen(function* () {
          const { sub } = yield* requireRecentLogin(maxAge)
          balances.set(sub, balanceOf(sub) - 10)
        })
      )
  })
)
