import { pageNote } from "./pageNotes.js"
import { type Lifetime, lifetimeFrom, type Renewed } from "./routes.js"
import { arrivalOf, type ClientTokens } from "./TokenStore.js"

/** Of an access token, in epoch milliseconds. */
export interface Expiry {
  /** Until when it will do for a new request. */
  readonly goodUntil: number
  readonly expiresAt: number
}

/** What is known of the access token's expiry. It is not kept in the app's store, which may take only the two tokens. */
export interface ExpiryNotes {
  /** `undefined` tokens are the cookies. */
  readonly of: (tokens: ClientTokens | undefined) => Expiry | undefined
  readonly note: (latest: Renewed | undefined) => void
}

/** A JWT's expiry is rounded down to a second, and a request takes time to arrive. */
const marginOf = (seconds: number): number => Math.min(30_000, Math.max(seconds * 250, Math.min(1000, seconds * 500)))

/** Tells one access token from the next, and is of no use to a thief. */
const markOf = (tokens: ClientTokens | undefined): string =>
  tokens === undefined
    ? "cookies"
    : String([...tokens.access_token].reduce((sum, char) => (sum * 31 + char.charCodeAt(0)) | 0, 0))

export const makeExpiry = (url: string): ExpiryNotes => {
  // Shared by the tabs, or each page would begin with a refresh, and sixteen of those revoke an open stream's token.
  const latest = pageNote<{ readonly mark?: string; readonly lifetime?: Lifetime | undefined }>(
    "localStorage",
    `expiry:${url}`,
    {}
  )
  return {
    of: (tokens) => {
      const { mark, lifetime: noted } = latest.get()
      // A login's answer may have been stored whole.
      const lifetime =
        mark === markOf(tokens) ? noted : tokens && lifetimeFrom(arrivalOf(tokens), Reflect.get(tokens, "expires_in"))
      return lifetime && { goodUntil: lifetime.endsAt - marginOf(lifetime.seconds), expiresAt: lifetime.endsAt }
    },
    note: (renewed) =>
      latest.set(renewed === undefined ? {} : { mark: markOf(renewed.tokens), lifetime: renewed.lifetime })
  }
}
