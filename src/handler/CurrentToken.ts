import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import { currentExchange, type Exchange } from "../auth/Exchange.js"
import { TokenProblem } from "../formats/tokens/TokenProblem.js"
import { findCredential } from "../http/credentials.js"
import { CurrentClaims, tokenOf } from "../model/Claims.js"
import { type SettingsMembers, transportSettingsOf } from "../model/TransportSettings.js"

const tokenIn = ({ call, auth }: Exchange): string | undefined => {
  const { header, cookie, dpop, subprotocol } = transportSettingsOf(auth as SettingsMembers)
  const credential = findCredential(call.headers, {
    header,
    cookie: cookie?.name,
    takesDpop: dpop !== "off",
    subprotocol
  })
  return credential instanceof TokenProblem ? undefined : credential?.token
}

/**
 * The token that `CurrentClaims` came from, wherever it was in the request, for passing on to another service.
 *
 * @example
 * ```ts
 * const authorization = Effect.map(CurrentToken, (token) => `Bearer ${Redacted.value(token)}`)
 * ```
 */
export const CurrentToken: Effect.Effect<Redacted.Redacted<string>, never, CurrentClaims> = Effect.gen(function* () {
  const [claims, exchange] = [yield* CurrentClaims, yield* currentExchange.get]
  // A verifier of the app's own keeps no token with its claims.
  const token = tokenOf(claims) ?? (exchange?.claims === claims ? tokenIn(exchange) : undefined)
  return token === undefined
    ? yield* Effect.die(
        new Error("CurrentToken has no token: these claims were made in code. In a test, give withClaims plain members")
      )
    : Redacted.make(token)
})
