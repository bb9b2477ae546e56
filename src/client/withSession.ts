import * as Effect from "effect/Effect"
import * as Fiber from "effect/Fiber"
import { bearerToken, type HttpClient, type HttpClientResponse, mapRequest, transform } from "../compat/client.js"
import { illegalArgument, isRunning, makeFork, type RunningFiber } from "../compat/runtime.js"
import { type Refresh, requestRefresh, responseOf, type Send } from "./refreshRequest.js"
import type { ClientTokens, TokenStore } from "./TokenStore.js"

export interface WithSessionOptions {
  /** Such as `https://api.example.com/auth/refresh`. In a browser it may be relative to the page. */
  readonly refreshUrl: string | URL
  /** Where a bearer client keeps its tokens. Without it they are the browser's cookies. */
  readonly tokens?: TokenStore | undefined
  /** Further origins that take the access token. Requests to any other are left alone. */
  readonly origins?: ReadonlyArray<string> | undefined
  /** Called when a refresh finds that the session is over. */
  readonly onEnd?: (() => void) | undefined
}

const urlOf = (url: string | URL): URL | undefined => {
  try {
    return new URL(url, globalThis.location?.href)
  } catch {
    return undefined
  }
}

const absolute = (url: string | URL): URL => {
  const parsed = urlOf(url)
  if (parsed === undefined || parsed.origin === "null")
    throw illegalArgument('withSession needs whole URLs, such as "https://api.example.com/auth/refresh"')
  return parsed
}

/**
 * Keeps a client logged in. It attaches the access token, and after a 401 it refreshes and sends the request once more.
 * Concurrent calls share one refresh. It fits `HttpApiClient`'s `transformClient`.
 *
 * @example
 * ```ts
 * const client = Effect.map(HttpClient.HttpClient, withSession({ refreshUrl: "/auth/refresh" }))
 * ```
 */
export const withSession = ({ refreshUrl, tokens: store, origins = [], onEnd }: WithSessionOptions) => {
  const { href } = absolute(refreshUrl)
  const trusted = [href, ...origins].map((url) => absolute(url).origin)
  const stored: Effect.Effect<ClientTokens | undefined> = Effect.promise(async () => store?.get())

  const refresh = <E>(send: Send<E>, sentWith: ClientTokens | undefined): Effect.Effect<Refresh<E>> =>
    Effect.gen(function* () {
      const held = yield* stored
      // Another tab or client on the same store has refreshed, logged in or logged out since the request was sent.
      if (held?.access_token !== sentWith?.access_token) return { _tag: "Renewed", tokens: held } as const
      const result = yield* requestRefresh(send, href, held?.refresh_token)
      if (result._tag === "Failed" || (yield* stored)?.refresh_token !== held?.refresh_token) return result
      yield* Effect.promise(async () => store?.set(result._tag === "Renewed" ? result.tokens : undefined))
      if (result._tag === "Over") onEnd?.()
      return result
    })

  return <E, R>(client: HttpClient.With<E, R>): HttpClient.With<E, R> => {
    let latest: RunningFiber<Refresh<E>> | undefined

    return transform(client, (unchanged, request) =>
      Effect.gen(function* () {
        if (request.headers.authorization !== undefined || !trusted.includes(urlOf(request.url)?.origin ?? ""))
          return yield* unchanged
        const context = yield* Effect.context<R>()
        // The client has prepared the request already, and must not put its base URL in front a second time.
        const send: Send<E> = (prepared) =>
          Effect.provide(mapRequest(client, () => prepared).execute(prepared), context)
        const sendWith = (held: ClientTokens | undefined): Effect.Effect<HttpClientResponse, E> =>
          send(held === undefined ? request : bearerToken(request, held.access_token))

        const outdated = latest !== undefined && isRunning(latest) ? undefined : latest
        const held = yield* stored
        const answer = yield* Effect.exit(sendWith(held))
        if (responseOf(answer)?.status !== 401 || (store !== undefined && held === undefined)) return yield* answer

        // A refresh that had not ended when the request was sent serves it too, and outlives a caller who gives up.
        const fork = yield* makeFork()
        if (latest === undefined || latest === outdated) latest = fork(refresh(send, held))
        const refreshed = yield* yield* Fiber.await(latest)
        if (refreshed._tag === "Renewed") return yield* sendWith(yield* stored)
        return yield* (refreshed._tag === "Failed" && refreshed.answer) || answer
      })
    )
  }
}
