import { Console, Effect } from "effect"
import { HttpServer } from "effect/http"
import { HttpApiBuilder } from "effect/http-api"
import { Revocation } from "effect4-token-auth"
import { OneTimeTokens } from "effect4-token-auth/one-time"
import { LoginApi } from "../contract.js"
import { Passwords } from "./Passwords.js"

/** Stands in for a mail. The host is the server's own, never the request's. */
const sendLink = (username: string, token: string) =>
  HttpServer.addressFormattedWith((url) => Console.log(`Reset link for ${username}: ${url}/reset#${token}`))

export const ResetHandlers = HttpApiBuilder.group(LoginApi, "reset", (handlers) =>
  handlers
    .handle("request", ({ payload: { username } }) =>
      Effect.gen(function* () {
        if (!(yield* Passwords).has(username)) return
        const token = yield* (yield* OneTimeTokens).issue("reset", { sub: username, expiresIn: "15 minutes" })
        yield* sendLink(username, token)
      })
    )
    .handle("peek", ({ payload: { token } }) =>
      Effect.gen(function* () {
        const { sub } = yield* (yield* OneTimeTokens).peek("reset", token)
        return { username: sub }
      })
    )
    .handle("finish", ({ payload: { token, password } }) =>
      Effect.gen(function* () {
        const { sub } = yield* (yield* OneTimeTokens).consume("reset", token)
        yield* (yield* Passwords).save(sub, password)
        yield* (yield* Revocation).revokeSubject(sub) // ends every login, and every other link
      })
    )
)
