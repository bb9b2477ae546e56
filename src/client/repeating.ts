// When a request may be sent a second time.

import * as Effect from "effect/Effect"
import * as Exit from "effect/Exit"
import { fromWeb, type HttpClientRequest, type HttpClientResponse } from "../compat/client.js"
import { stepUpCode } from "../http/sessionWire.js"
import { exitWithin } from "../support/background.js"
import { isObject, parseObject } from "../util/json.js"
import { attemptMillis, isJson } from "./routes.js"

const readers = ["arrayBuffer", "text", "json", "urlParamsBody", "formData", "stream"] as const

/** Reads a body, and leaves it for the caller to read in any of its forms. */
const peek = (response: HttpClientResponse): Effect.Effect<Uint8Array | undefined> =>
  Effect.map(exitWithin(attemptMillis, response.arrayBuffer), (exit) => {
    if (exit === undefined || !Exit.isSuccess(exit)) return undefined
    const copy = (): HttpClientResponse =>
      fromWeb(response.request, new Response(exit.value, { status: response.status }))
    for (const name of readers) Object.defineProperty(response, name, { get: () => copy()[name], configurable: true })
    return new Uint8Array(exit.value)
  })

const refusals: ReadonlyArray<unknown> = ["TokenMissing", "TokenInvalid", "TokenExpired", "TokenRevoked"]

/**
 * Whether a 401 is one that a refresh may mend: not the app's own, nor a call for a new login. CORS or a gateway may
 * hide the challenge, so the body counts too. A server that `isListed` may refuse in any form.
 */
export const refusesToken = (response: HttpClientResponse, isListed: boolean): Effect.Effect<boolean> => {
  const challenge = response.headers["www-authenticate"] ?? ""
  if (challenge.includes(stepUpCode)) return Effect.succeed(false)
  if (/(^|,)\s*bearer(\s|,|$)/i.test(challenge)) return Effect.succeed(true)
  // Its answer has no body to tell by, and it changes nothing.
  if (response.request.method === "HEAD") return Effect.succeed(true)
  if ("content-type" in response.headers && !isJson(response)) return Effect.succeed(isListed)
  return Effect.map(peek(response), (bytes) => {
    const { _tag, stepUp } = (bytes && parseObject(bytes)) ?? {}
    return !isObject(stepUp) && (isListed || refusals.includes(_tag))
  })
}

/** A stream that has been read would go again as an empty body. */
export const hasLastingBody = ({ body }: HttpClientRequest): boolean => {
  if (body._tag !== "Raw") return body._tag !== "Stream"
  const raw: unknown = body.body
  return !isObject(raw) || !(Symbol.asyncIterator in raw || "getReader" in raw || "next" in raw)
}

/** Where `fetch` was redirected to. The platform wraps its response, once or twice. */
const redirectionOf = (response: unknown): unknown =>
  isObject(response) &&
  (response.redirected === true ? response.url : redirectionOf(response.original ?? response.source))

const pathOf = (url: string): string => url.replace(/^[a-z]+:\/\/[^/]*|[?#].*/g, "")

/**
 * Whether a handler may have had the request before it was redirected to the one that refused. The redirect's status
 * is not known, but one that adds or cuts a last slash is a router's.
 */
export const wasHandled = ({ method, url }: HttpClientRequest, response: HttpClientResponse): boolean => {
  const reached = redirectionOf(response) || (response.request.url !== url && response.request.url)
  if (method === "GET" || method === "HEAD" || typeof reached !== "string") return false
  const [from, to] = [pathOf(url), pathOf(reached)]
  return `${from}/` !== to && from !== `${to}/`
}
