import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import { type Headers, setHeader } from "../compat/client.js"
import { RevocationUnavailable, TokenMissing } from "../model/errors.js"
import { SessionUnavailable } from "./errors.js"

export type TokenSource<R> = Effect.Effect<string | Redacted.Redacted<string> | undefined, unknown, R>

/** One of the errors that every guarded call has. An outage must not look like a logout. */
const refusalFor = (error: unknown): TokenMissing | RevocationUnavailable =>
  error instanceof SessionUnavailable
    ? new RevocationUnavailable({ message: `${error.message}; try again shortly` })
    : new TokenMissing({ message: "There is no token for this call; log in" })

export const withToken = <Request extends { readonly headers: Headers }, R>(
  request: Request,
  token: TokenSource<R>
): Effect.Effect<Request, TokenMissing | RevocationUnavailable, R> =>
  request.headers.authorization !== undefined
    ? Effect.succeed(request)
    : Effect.mapBoth(token, {
        onFailure: refusalFor,
        onSuccess: (found) =>
          found === undefined
            ? request
            : {
                ...request,
                headers: setHeader(
                  request.headers,
                  "authorization",
                  `Bearer ${Redacted.isRedacted(found) ? Redacted.value(found) : found}`
                )
              }
      })
