import type * as Context from "effect/Context"
import * as Effect from "effect/Effect"
import type { HttpClient } from "../compat/client.js"
import { addressesOf } from "./addresses.js"
import { type SessionError, SessionOver, SessionUnavailable } from "./errors.js"
import { type HttpTransform, httpTransform, type OnUse } from "./httpTransform.js"
import { makeLogin, type Sender, type Snapshot } from "./Login.js"
import { type Resubscribing, resubscribingWith } from "./resubscribing.js"
import { type Failed, responseOf } from "./routes.js"
import { defaultClient, type Model, senderOn } from "./senders.js"
import type { TokenStore } from "./TokenStore.js"
import type { WithSessionOptions } from "./withSession.js"

export interface SessionClientOptions extends WithSessionOptions {
  /** Default: `logout`, beside `refreshUrl`. */
  readonly logoutUrl?: string | URL | undefined
}

/** `Token` is `undefined` on cookies, which no script sees. */
export interface SessionClient<Token extends string | undefined = string | undefined> {
  /** Attaches the access token. When that is refused, it refreshes and sends the request once more. */
  readonly http: HttpTransform
  /** An access token that is still good. It refreshes first if the present one may not be. */
  readonly token: Effect.Effect<Token, SessionError>
  readonly refresh: Effect.Effect<void, SessionError>
  /** Ends the session, and then empties the store. After a failure the tokens stay, so that it can be tried again. */
  readonly logout: Effect.Effect<void, SessionUnavailable>
  /** Opens a stream, or the Effect that holds a socket, again after `TokenExpired`, for as long as this login lasts. */
  readonly resubscribing: Resubscribing
}

/** For the session's routes, by where a client has been seen to go. */
const fittestLast: ReadonlyArray<Model["kind"] | undefined> = [undefined, "other", "sibling", "own"]

const unavailable = (route: string, { answer }: Failed<unknown>): SessionUnavailable => {
  const status = answer && responseOf(answer)?.status
  return new SessionUnavailable({ status, message: `The ${route} got ${status ?? "no usable answer"}` })
}

/**
 * One login, shared by all that is built from it.
 *
 * @example
 * ```ts
 * const session = sessionClient({ refreshUrl: "https://api.example.com/auth/refresh", tokens: memoryTokenStore() })
 *
 * const client = Effect.map(HttpClient.HttpClient, session.http)
 * const socket = Effect.map(session.token, (token) => new WebSocket("wss://api.example.com", ["chat", `bearer.${token}`]))
 * ```
 */
export function sessionClient(options: SessionClientOptions & { readonly tokens: TokenStore }): SessionClient<string>
export function sessionClient(options: SessionClientOptions): SessionClient
export function sessionClient({
  refreshUrl,
  logoutUrl,
  tokens,
  origins = [],
  onEnd
}: SessionClientOptions): SessionClient {
  const addresses = addressesOf(refreshUrl, logoutUrl, origins)
  const login = makeLogin(addresses.refresh, tokens, onEnd)
  let used: { readonly rank: number; readonly sender: (context: Context.Context<never>) => Sender<unknown> } | undefined

  const onUse: OnUse = <E, R>(client: HttpClient.With<E, R>, model?: Model): void => {
    const rank = fittestLast.indexOf(model?.kind)
    // Until it has made a request, a client may be meant for any of the servers.
    const assumed = model ?? (addresses.hasOthers ? ({ kind: "other", headers: {} } as const) : undefined)
    if (rank >= (used?.rank ?? 0))
      used = { rank, sender: (context) => senderOn(client, context as Context.Context<R>, assumed) }
  }

  const sender: Effect.Effect<Sender<unknown>> = Effect.gen(function* () {
    const context = yield* Effect.context<never>()
    return used?.sender(context) ?? senderOn(yield* defaultClient(login.isOnCookies), context)
  })

  const after = (snapshot: Snapshot): Effect.Effect<Snapshot, SessionError> =>
    Effect.gen(function* () {
      const renewal = yield* login.renew(yield* sender, snapshot, { strict: false })
      if (renewal._tag === "Renewed") return renewal.snapshot
      if (renewal._tag === "Failed") return yield* unavailable("refresh", renewal)
      return yield* new SessionOver({
        message:
          renewal._tag === "Over" ? "The session is over; log in again" : "Another login has taken this one's place"
      })
    })

  const good = Effect.flatMap(login.snapshot, (snapshot) =>
    snapshot.takenAt < (snapshot.goodUntil ?? 0)
      ? Effect.succeed(snapshot)
      : Effect.catchIf(
          after(snapshot),
          ({ _tag }) => _tag === "SessionUnavailable" && Date.now() < (snapshot.expiresAt ?? 0),
          () => Effect.succeed(snapshot)
        )
  )

  return {
    http: httpTransform(login, addresses, onUse),
    token: Effect.map(good, (snapshot) => snapshot.tokens?.access_token),
    refresh: Effect.asVoid(Effect.flatMap(login.snapshot, after)),
    logout: Effect.gen(function* () {
      const failure = yield* login.logOut(yield* sender, addresses.logout)
      if (failure !== undefined) yield* unavailable("logout", failure)
    }),
    resubscribing: resubscribingWith({ good, after })
  }
}
