import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import * as Option from "effect/Option"
import {
  fetchClient,
  HttpClient,
  type HttpClientRequest,
  mapRequest,
  RequestInit,
  setHeaders
} from "../compat/client.js"
import type { Target } from "./addresses.js"
import type { Sender } from "./Login.js"

/** Those that belong to one request, and not to the client that made it. */
const ofOneRequest =
  /^(accept|content-|if-|range$|transfer-encoding$|cookie$|trace|b3$)|idempoten|request-id$|correlation|passw|otp|captcha/

/** A request that has come through a client, on its way to a server of this kind. */
export interface Model {
  readonly kind: Target["kind"]
  readonly headers: Readonly<Record<string, string>>
}

/**
 * Through a client, with the headers that it sets and without its base URL. A wrapper further out has set its own on
 * the model. A client that talks to someone else's server keeps its headers, which may hold that server's key.
 */
export const senderOn = <E, R>(
  client: HttpClient.With<E, R>,
  context: Context.Context<R>,
  model?: Model
): Sender<E> => ({
  client,
  send: (request) => {
    const inherited = Object.entries(model?.kind === "own" ? model.headers : {}).filter(
      ([name]) => !ofOneRequest.test(name)
    )
    const restored = ({ headers }: HttpClientRequest): HttpClientRequest =>
      model?.kind === "other" ? request : setHeaders(request, { ...headers, ...request.headers })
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
