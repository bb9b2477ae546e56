import * as Effect from "effect/Effect"
import * as Redacted from "effect/Redacted"
import { type Headers, setHeader } from "../compat/client.js"

export type TokenSource<R> = Effect.Effect<string | Redacted.Redacted<string> | undefined, unknown, R>

export const withToken = <Request extends { readonly headers: Headers }, R>(
  request: Request,
  token: TokenSource<R>
): Effect.Effect<Request, never, R> =>
  request.headers.authorization !== undefined
    ? Effect.succeed(request)
    : Effect.match(token, {
        onFailure: () => request,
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
