import * as Effect from "effect/Effect"
import {
  bearerToken,
  fromWeb,
  type HttpClient,
  type HttpClientRequest,
  type HttpClientResponse,
  mapRequest,
  transform
} from "../compat/client.js"
import type { Addresses } from "./addresses.js"
import type { Login, Snapshot } from "./Login.js"
import { hasLastingBody, refusesToken, wasHandled } from "./repeating.js"
import { responseOf } from "./routes.js"
import { type Model, senderOn } from "./senders.js"

export type HttpTransform = <E, R>(client: HttpClient.With<E, R>) => HttpClient.With<E, R>

/** Is told of each client that is wrapped, and of each request that it makes with the session. */
export type OnUse = <E, R>(client: HttpClient.With<E, R>, model?: Model) => void

const notSent = (request: HttpClientRequest): HttpClientResponse =>
  fromWeb(
    request,
    Response.json(
      { _tag: "TokenMissing", message: "The request was not sent, since its login could not be renewed" },
      { status: 401 }
    )
  )

export const httpTransform =
  (login: Login, addresses: Addresses, onUse: OnUse): HttpTransform =>
  <E, R>(client: HttpClient.With<E, R>): HttpClient.With<E, R> => {
    onUse(client)
    return transform(client, (unchanged, request) =>
      Effect.gen(function* () {
        const target = addresses.targetOf(request.url)
        // Only a server can set Cookie, and a refresh with its visitor's would end that one's session.
        const hasOwnCredential =
          request.headers.authorization !== undefined || (login.isOnCookies && request.headers.cookie !== undefined)
        if (hasOwnCredential || target === undefined) return yield* unchanged
        const [context, model] = [yield* Effect.context<R>(), { kind: target.kind, headers: request.headers }]
        onUse(client, model)
        const sender = senderOn(client, context, model)
        // The client has prepared the request already, and must not put its base URL in front a second time.
        const sendWith = ({ tokens }: Snapshot): Effect.Effect<HttpClientResponse, E, R> =>
          mapRequest(client, () =>
            tokens === undefined ? request : bearerToken(request, tokens.access_token)
          ).execute(request)

        let sent = yield* login.snapshot
        if (!hasLastingBody(request) && (sent.goodUntil ?? sent.takenAt) < sent.takenAt) {
          const ahead = yield* login.renew(sender, sent, { strict: true })
          if (ahead._tag === "Renewed") sent = ahead.snapshot
          // By now the cookies may be someone else's.
          else if (login.isOnCookies)
            return yield* (ahead._tag === "Failed" && ahead.answer) || Effect.succeed(notSent(request))
        }

        const answer = yield* Effect.exit(sendWith(sent))
        const response = responseOf(answer)
        if (response !== undefined && response.status < 400) login.worked()
        if (response?.status !== 401 || (!login.isOnCookies && sent.tokens === undefined)) return yield* answer
        if (!(yield* refusesToken(response, target.isListed))) return yield* answer

        const renewal = yield* login.renew(sender, sent, { strict: true })
        if (renewal._tag === "Failed") return yield* renewal.answer ?? answer
        const mayRepeat = renewal._tag === "Renewed" && hasLastingBody(request) && !wasHandled(request, response)
        return yield* mayRepeat ? sendWith(renewal.snapshot) : answer
      })
    )
  }
