// Asking the two session routes.

import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import { bodyUrlParams, type HttpClientRequest, type HttpClientResponse, post, responseIn } from "../compat/client.js"
import { findErrorOption } from "../compat/runtime.js"
import { noSession } from "../http/sessionWire.js"
import { exitWithin, realSleep } from "../support/background.js"
import { isObject } from "../util/json.js"
import type { ClientTokens } from "./TokenStore.js"

export type Answer<E> = Exit.Exit<HttpClientResponse, E>

export type Send<E> = (request: HttpClientRequest) => Effect.Effect<HttpClientResponse, E>

/** The session may well be alive. `answer` is the route's refusal or the client's error, if there was one. */
export interface Failed<E> {
  readonly _tag: "Failed"
  readonly answer: Answer<E> | undefined
  readonly mayPass: boolean
}

/** Of an access token. */
export interface Lifetime {
  readonly seconds: number
  /** Epoch milliseconds, on this machine's clock. */
  readonly endsAt: number
}

export const lifetimeFrom = (start: number | undefined, seconds: unknown): Lifetime | undefined =>
  start !== undefined && typeof seconds === "number" ? { seconds, endsAt: start + seconds * 1000 } : undefined

export interface Renewed {
  readonly _tag: "Renewed"
  /** `undefined` when they came as cookies. */
  readonly tokens: ClientTokens | undefined
  readonly lifetime: Lifetime | undefined
  /** Between which two times of this machine the session began, if the server has said. */
  readonly began: readonly [earliest: number, latest: number] | undefined
}

export type Refresh<E> = Renewed | { readonly _tag: "Over"; readonly hadSession: boolean } | Failed<E>

/** With the attempts' own time, they end within the default `grace`. */
const usualPauses = [200, 1000, 3000]

export const attemptMillis = 6000

export const responseOf = <E>(answer: Answer<E>): HttpClientResponse | undefined =>
  Exit.isSuccess(answer) ? answer.value : responseIn(Option.getOrUndefined(findErrorOption(answer.cause)))

const failed = <E>(answer: Answer<E> | undefined): Failed<E> => {
  const status = answer && responseOf(answer)?.status
  return { _tag: "Failed", answer, mayPass: status === undefined || status >= 500 || status === 408 }
}

export const isJson = ({ headers }: HttpClientResponse): boolean => /json/i.test(headers["content-type"] ?? "")

const isFailed = <A, E>(result: A | Failed<E>): result is Failed<E> => isObject(result) && result._tag === "Failed"

/** An answer that was lost has to be asked for again soon: after `grace`, the same token would end the session. */
const persistently = <A, E>(
  attempt: Effect.Effect<A | Failed<E>>,
  pauses: ReadonlyArray<number>
): Effect.Effect<A | Failed<E>> =>
  Effect.gen(function* () {
    for (let index = 0; ; index++) {
      const exit = yield* exitWithin(attemptMillis, attempt)
      const result: A | Failed<E> = exit === undefined ? failed<E>(undefined) : yield* exit
      const pause = pauses[index]
      if (!isFailed(result) || !result.mayPass || pause === undefined) return result
      yield* realSleep(pause)
    }
  })

const tryRefresh = <E>(send: Send<E>, url: string, refreshToken: string | undefined): Effect.Effect<Refresh<E>> =>
  Effect.gen(function* () {
    const form = refreshToken === undefined ? { describe: "session" } : { refresh_token: refreshToken }
    const sentAt = Date.now()
    const answer = yield* Effect.exit(send(bodyUrlParams(post(url), { grant_type: "refresh_token", ...form })))
    const response = responseOf(answer)
    if (response?.status !== 200 && response?.status !== 400) return failed(answer)

    const json = Option.getOrUndefined(yield* Effect.option(response.json))
    const { error, message, access_token, refresh_token, expires_in, session_age_ms: age } = isObject(json) ? json : {}
    if (error === "invalid_grant") return { _tag: "Over", hadSession: message !== noSession } as const
    const lifetime = lifetimeFrom(sentAt, expires_in)
    const began = typeof age === "number" ? ([sentAt - age, Date.now() - age] as const) : undefined
    if (response.status === 200 && refreshToken === undefined && (isObject(json) || !isJson(response)))
      return { _tag: "Renewed", tokens: undefined, lifetime, began } as const
    if (typeof access_token === "string" && typeof refresh_token === "string")
      return { _tag: "Renewed", tokens: { access_token, refresh_token }, lifetime, began } as const
    // A 200 that was cut off must not pass for the answer to the caller's own request.
    return { _tag: "Failed", answer: undefined, mayPass: response.status === 200 } as const
  })

export const requestRefresh = <E>(
  send: Send<E>,
  url: string,
  refreshToken: string | undefined,
  pauses = usualPauses
): Effect.Effect<Refresh<E>> => persistently<Refresh<E>, E>(tryRefresh(send, url, refreshToken), pauses)

/** `undefined` once the session has ended. */
export const requestLogout = <E>(
  send: Send<E>,
  url: string,
  refreshToken: string | undefined
): Effect.Effect<Failed<E> | undefined> => {
  const request = bodyUrlParams(post(url), refreshToken === undefined ? {} : { refresh_token: refreshToken })
  const attempt = Effect.map(Effect.exit(send(request)), (answer) => {
    const status = responseOf(answer)?.status
    return status === 204 || status === 200 ? undefined : failed(answer)
  })
  // With cookies, a later try might end a login that has come since.
  return persistently<undefined, E>(attempt, refreshToken === undefined ? [] : usualPauses)
}
