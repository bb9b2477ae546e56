import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Fiber from "effect/Fiber"
import { isRunning, makeFork, type RunningFiber } from "../compat/runtime.js"
import { type Expiry, makeExpiry } from "./expiry.js"
import { endNotice } from "./onEnd.js"
import { type Failed, type Refresh, requestLogout, requestRefresh, type Send } from "./routes.js"
import type { ClientTokens, TokenStore } from "./TokenStore.js"

/** How the session's routes are reached. Callers with the same `client` can be given one another's errors. */
export interface Sender<E> {
  readonly client: object
  readonly send: Send<E>
}

/** The login as it was when something was sent. */
export interface Snapshot extends Partial<Expiry> {
  /** `undefined` on cookies, and when logged out. */
  readonly tokens: ClientTokens | undefined
  readonly takenAt: number
  /** A refresh that had ended by then, and so is of no use to it. */
  readonly outdated: object | undefined
}

export type Renewal<E> =
  | { readonly _tag: "Renewed"; readonly snapshot: Snapshot }
  /** `Replaced` is by another login. */
  | { readonly _tag: "Over" | "Replaced" }
  | Failed<E>

/** One login, and the one refresh that all of its users share. */
export interface Login {
  readonly isOnCookies: boolean
  readonly snapshot: Effect.Effect<Snapshot>
  /**
   * Gets what follows the snapshot's access token, in the same login. On cookies that is told by the session's age,
   * which is off by a request's latency; `strict` takes the doubt for another login.
   */
  readonly renew: <E>(
    sender: Sender<E>,
    from: Snapshot,
    options: { readonly strict: boolean }
  ) => Effect.Effect<Renewal<E>>
  readonly logOut: <E>(sender: Sender<E>, url: string) => Effect.Effect<Failed<E> | undefined>
  /** A request has succeeded. */
  readonly worked: () => void
}

interface SharedRefresh {
  readonly client: object
  readonly refreshToken: string | undefined
  readonly fiber: RunningFiber<Refresh<unknown>>
  /** Once it has ended: until when its result serves those who were sent before that. */
  servesUntil?: number
}

/** The prefix, and the part that names the session. */
const sessionPart = /^eta_rt1_.{21}/

const maxRemembered = 16

/** For how long a refresh that has ended still answers a caller who comes late. */
const servesFor = (result: Refresh<unknown> | undefined): number => {
  if (result?._tag === "Over") return Number.POSITIVE_INFINITY
  // The cookies may be another login's by then, and only a new refresh would show that.
  if (result?._tag === "Renewed")
    return result.tokens === undefined ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY
  // A stream that expires much later must try again.
  return 1000
}

export const makeLogin = (url: string, store: TokenStore | undefined, onEnd: (() => void) | undefined): Login => {
  const stored: Effect.Effect<ClientTokens | undefined> = Effect.promise(async () => (await store?.get()) ?? undefined)
  const notice = endNotice(url, onEnd)
  /** Whose refresh tokens our own refreshes gave, since another server's don't name their session. */
  const remembered: Array<{ readonly refreshToken: string; readonly login: string }> = []
  let latest: SharedRefresh | undefined
  const expiry = makeExpiry(url)

  const loginOf = ({ refresh_token }: ClientTokens): string =>
    sessionPart.exec(refresh_token)?.[0] ??
    remembered.find(({ refreshToken }) => refreshToken === refresh_token)?.login ??
    refresh_token

  const ended = (): SharedRefresh | undefined => (latest !== undefined && isRunning(latest.fiber) ? undefined : latest)

  const snapshotOf = (tokens: ClientTokens | undefined, outdated: object | undefined): Snapshot => ({
    ...((tokens !== undefined || store === undefined) && expiry.of(tokens)),
    tokens,
    takenAt: Date.now(),
    outdated
  })

  const snapshot = Effect.suspend(() => {
    const outdated = ended()
    return Effect.map(stored, (tokens) => snapshotOf(tokens, outdated))
  })

  const keep = (held: ClientTokens | undefined, result: Refresh<unknown>): Effect.Effect<void> =>
    Effect.gen(function* () {
      if (result._tag === "Failed") return
      if (held === undefined) {
        expiry.note(result._tag === "Renewed" ? result : undefined)
        if (result._tag === "Renewed") notice.alive(true)
        else notice.over(result.hadSession)
        // Unless another tab or client on the same store has refreshed, logged in or logged out meanwhile.
      } else if ((yield* stored)?.refresh_token === held.refresh_token) {
        const tokens = result._tag === "Renewed" ? result.tokens : undefined
        if (
          tokens !== undefined &&
          remembered.push({ refreshToken: tokens.refresh_token, login: loginOf(held) }) > maxRemembered
        )
          remembered.shift()
        expiry.note(result._tag === "Renewed" ? result : undefined)
        yield* Effect.promise(async () => store?.set(tokens))
        if (tokens === undefined) onEnd?.()
      }
    })

  /** A refresh that had not ended at the snapshot serves it too, and outlives a caller who gives up. */
  const refresh = <E>(
    { client, send }: Sender<E>,
    held: ClientTokens | undefined,
    from: Snapshot
  ): Effect.Effect<Refresh<E>> =>
    Effect.gen(function* () {
      const [fork, refreshToken] = [yield* makeFork(), held?.refresh_token]
      const start = (pauses?: Array<number>): RunningFiber<Refresh<E>> =>
        fork(Effect.tap(requestRefresh(send, url, refreshToken, pauses), (result) => keep(held, result)))
      const isOfUse =
        latest !== from.outdated &&
        latest?.refreshToken === refreshToken &&
        Date.now() < (latest?.servesUntil ?? Number.POSITIVE_INFINITY)
      if (latest === undefined || !isOfUse) {
        const started: SharedRefresh = { client, refreshToken, fiber: start() }
        started.fiber.addObserver((exit) => {
          started.servesUntil = Date.now() + servesFor(Exit.isSuccess(exit) ? exit.value : undefined)
        })
        latest = started
      }
      const shared = latest
      const result = (yield* yield* Fiber.await(shared.fiber)) as Refresh<E>
      // Another client's failure is not of this one's type, so it makes one attempt of its own.
      return result._tag === "Failed" && shared.client !== client ? yield* yield* Fiber.await(start([])) : result
    })

  const renewTokens = <E>(sender: Sender<E>, from: Snapshot): Effect.Effect<Renewal<E>> =>
    Effect.gen(function* () {
      const successorIn = (now: Snapshot): Renewal<E> => {
        if (now.tokens === undefined || from.tokens === undefined) return { _tag: "Over" }
        return loginOf(now.tokens) === loginOf(from.tokens) ? { _tag: "Renewed", snapshot: now } : { _tag: "Replaced" }
      }
      const now = yield* snapshot
      const isSpent =
        now.tokens?.access_token === from.tokens?.access_token || (now.expiresAt ?? now.takenAt) < now.takenAt
      if (successorIn(now)._tag !== "Renewed" || !isSpent) return successorIn(now)
      const result = yield* refresh(sender, now.tokens, from)
      return result._tag === "Failed" ? result : successorIn(yield* snapshot)
    })

  const renewCookies = <E>(sender: Sender<E>, from: Snapshot, strict: boolean): Effect.Effect<Renewal<E>> =>
    Effect.map(refresh(sender, undefined, from), (result): Renewal<E> => {
      if (result._tag !== "Renewed") return result
      const began = result.began?.[strict ? 1 : 0] ?? from.takenAt
      return began > from.takenAt ? { _tag: "Replaced" } : { _tag: "Renewed", snapshot: snapshotOf(undefined, ended()) }
    })

  return {
    isOnCookies: store === undefined,
    snapshot,
    renew: (sender, from, { strict }) =>
      store === undefined ? renewCookies(sender, from, strict) : renewTokens(sender, from),
    logOut: ({ send }, logoutUrl) =>
      Effect.gen(function* () {
        const held = yield* stored
        if (store !== undefined && held === undefined) return undefined
        const failure = yield* requestLogout(send, logoutUrl, held?.refresh_token)
        if (failure !== undefined) return failure
        expiry.note(undefined)
        notice.known()
        const now = yield* stored
        if (held && now && loginOf(now) === loginOf(held)) yield* Effect.promise(async () => store?.set(undefined))
        return undefined
      }).pipe(Effect.uninterruptible),
    worked: () => notice.alive(false)
  }
}
