import { addressesOf } from "./addresses.js"
import { type HttpTransform, httpTransform } from "./httpTransform.js"
import { makeLogin } from "./Login.js"
import type { TokenStore } from "./TokenStore.js"

export interface WithSessionOptions {
  /** Such as `https://api.example.com/auth/refresh`. In a browser it may be relative to the page. */
  readonly refreshUrl: string | URL
  /** Where a bearer client keeps its tokens. Without it they are the browser's cookies. */
  readonly tokens?: TokenStore | undefined
  /** Further origins that take the access token. Requests to any other are left alone. */
  readonly origins?: ReadonlyArray<string> | undefined
  /** Called when a refresh finds that the session is over, and not for a visitor who had none. */
  readonly onEnd?: (() => void) | undefined
}

/**
 * The `http` of a `sessionClient`, for a program that needs no more. It attaches the access token, and when that is
 * refused, it refreshes and sends the request once more. It fits `HttpApiClient`'s `transformClient`.
 *
 * @example
 * ```ts
 * const client = Effect.map(HttpClient.HttpClient, withSession({ refreshUrl: "/auth/refresh" }))
 * ```
 */
export const withSession = ({ refreshUrl, tokens, origins = [], onEnd }: WithSessionOptions): HttpTransform => {
  const addresses = addressesOf(refreshUrl, undefined, origins)
  return httpTransform(makeLogin(addresses.refresh, tokens, onEnd), addresses, () => {})
}
