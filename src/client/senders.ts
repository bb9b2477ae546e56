import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import {
  fetchClient,
  type Headers,
  HttpClient,
  type HttpClientRequest,
  mapRequest,
  RequestInit,
  setHeaders,
  setUrl
} from "../compat/client.js"
import type { Sender } from "./Login.js"

/** Those that belong to one request, and not to the client that made it. */
const ofOneRequest =
  /^(accept|content-|if-|range$|transfer-encoding$|cookie$|trace|b3$)|idempoten|request-id$|correlation/

/**
 * Through a client, with the headers that it sets and without its base URL. A wrapper further out has set its own on
 * `model`, the headers of a request that came through.
 */
export const senderOn = <E, R>(
  client: HttpClient.With<E, R>,
  context: Context.Context<R>,
  model?: Headers
): Sender<E> => ({
  client,
  send: (request) => {
    const inherited = Object.entries(model ?? {}).filter(([name]) => !ofOneRequest.test(name))
    const restored = (prepared: HttpClientRequest): HttpClientRequest =>
      setHeaders(setUrl(prepared, request.url), request.headers)
    return Effect.provide(
      mapRequest(client, restored).execute(setHeaders(request, Object.fromEntries(inherited))),
      context
    )
  }
})

const byFetch = Effect.provide(HttpClient, fetchClient).pipe(
  Effect.provideService(RequestInit, { credentials: "include" })
)

const byPlainFetch = Effect.provide(HttpClient, fetchClient)

/** For a session whose `http` has wrapped no client. */
export const defaultClient = (isOnCookies: boolean): Effect.Effect<HttpClient> =>
  Effect.flatMap(
    Effect.serviceOption(HttpClient),
    Option.match({ onSome: Effect.succeed, onNone: () => (isOnCookies ? byFetch : byPlainFetch) })
  )
