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

const arrivals = new WeakMap<ClientTokens, number>()

/** When a store in memory was given these tokens. Another store may have held them for any time. */
export const arrivalOf = (tokens: ClientTokens): number | undefined => arrivals.get(tokens)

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
  let held: ClientTokens | undefined
  const set = (tokens: ClientTokens | undefined): void => {
    if (tokens !== undefined && !arrivals.has(tokens)) arrivals.set(tokens, Date.now())
    held = tokens
  }
  set(initial)
  return { get: () => held, set }
}
