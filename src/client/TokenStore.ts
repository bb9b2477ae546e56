/** What a login or a refresh answers (RFC 6749 §5.1), as far as it has to be kept. */
export interface ClientTokens {
  readonly access_token: string
  readonly refresh_token: string
}

/** Where a client keeps its tokens. `undefined` is logged out. A throw or a rejection is a defect. */
export interface TokenStore {
  readonly get: () => ClientTokens | undefined | Promise<ClientTokens | undefined>
  readonly set: (tokens: ClientTokens | undefined) => void | Promise<void>
}

/**
 * Tokens that last as long as this process or page.
 *
 * @example
 * ```ts
 * const tokens = memoryTokenStore()
 *
 * const transformClient = withSession({ refreshUrl: "https://api.example.com/auth/refresh", tokens })
 * ```
 */
export const memoryTokenStore = (initial?: ClientTokens): TokenStore => {
  let held = initial
  return {
    get: () => held,
    set: (tokens) => {
      held = tokens
    }
  }
}
