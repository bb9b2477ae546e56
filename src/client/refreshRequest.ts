import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import * as Option from "effect/Option"
import { bodyUrlParams, type HttpClientRequest, type HttpClientResponse, post, responseIn } from "../compat/client.js"
import { findErrorOption } from "../compat/runtime.js"
import { exitWithin, realSleep } from "../support/background.js"
import { isObject } from "../util/json.js"
import type { ClientTokens } from "./TokenStore.js"

export type RefreshAnswer<E> = Exit.Exit<HttpClientResponse, E>

export type Send<E> = (request: HttpClientRequest) => Effect.Effect<HttpClientResponse, E>

export type Refresh<E> =
  /** Without tokens when they came as cookies. */
  | { readonly _tag: "Renewed"; readonly tokens: ClientTokens | undefined }
  | { readonly _tag: "Over" }
  /** The session may well be alive. `answer` is the route's refusal or the client's error, if there was one. */
  | { readonly _tag: "Failed"; readonly answer: RefreshAnswer<E> | undefined; readonly mayPass: boolean }

/** With the attempts' own time, they end within the default `grace`. */
const pauses = [200, 1000, 3000]
const attemptMillis = 6000

export const responseOf = <E>(answer: RefreshAnswer<E>): HttpClientResponse | undefined =>
  Exit.isSuccess(answer) ? answer.value : responseIn(Option.getOrUndefined(findErrorOption(answer.cause)))

const attempt = <E>(send: Send<E>, url: string, refreshToken: string | undefined): Effect.Effect<Refresh<E>> =>
  Effect.gen(function* () {
    const form = { grant_type: "refresh_token", ...(refreshToken !== undefined && { refresh_token: refreshToken }) }
    const answer = yield* Effect.exit(send(bodyUrlParams(post(url), form)))
    const response = responseOf(answer)
    if (response === undefined || response.status >= 500 || response.status === 408)
      return { _tag: "Failed", answer, mayPass: true } as const
    if (response.status !== 200 && response.status !== 400) return { _tag: "Failed", answer, mayPass: false } as const

    const json = Option.getOrUndefined(yield* Effect.option(response.json))
    const { error, access_token, refresh_token } = isObject(json) ? json : {}
    if (error === "invalid_grant") return { _tag: "Over" } as const
    if (response.status === 200 && refreshToken === undefined) return { _tag: "Renewed", tokens: undefined } as const
    if (typeof access_token === "string" && typeof refresh_token === "string")
      return { _tag: "Renewed", tokens: { access_token, refresh_token } } as const
    // A 200 that was cut off must not pass for the answer to the caller's own request.
    return { _tag: "Failed", answer: undefined, mayPass: response.status === 200 } as const
  })

/** An answer that was lost has to be asked for again soon: after `grace`, the same token would end the session. */
export const requestRefresh = <E>(
  send: Send<E>,
  url: string,
  refreshToken: string | undefined
): Effect.Effect<Refresh<E>> =>
  Effect.gen(function* () {
    for (let index = 0; ; index++) {
      const exit = yield* exitWithin(attemptMillis, attempt(send, url, refreshToken))
      const result: Refresh<E> = exit === undefined ? { _tag: "Failed", answer: undefined, mayPass: true } : yield* exit
      const pause = pauses[index]
      if (result._tag !== "Failed" || !result.mayPass || pause === undefined) return result
      yield* realSleep(pause)
    }
  })
