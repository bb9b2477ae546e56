import { type DiscoveryQuery, discover } from "./discovery.js"
import { FetchProblem, withDeadline } from "./download.js"
import { longestWait } from "./freshness.js"

const [shortestLife, longestLife] = [5 * 60_000, 60 * 60_000]

/** An endpoint from an issuer's metadata. It is looked up now and then, and kept while discovery is down. */
export class DiscoveredEndpoint {
  /** Why the endpoint in use could not be confirmed, if so. */
  outage: string | undefined
  private url: string | undefined
  private freshUntil = Number.NEGATIVE_INFINITY
  private silentUntil = Number.NEGATIVE_INFINITY

  /** `timeout` is for a look-up and the request that follows it together. */
  constructor(
    private readonly query: DiscoveryQuery,
    private readonly timeout: number
  ) {}

  /** The URL, if `get` would give it without asking. */
  held(now: number): string | undefined {
    return now < Math.max(this.freshUntil, this.silentUntil) ? this.url : undefined
  }

  /** The endpoint failed, so it may have moved. */
  doubt(): void {
    this.freshUntil = Number.NEGATIVE_INFINITY
  }

  /** Rejects with `FetchProblem`. */
  async get(now: number, signal: AbortSignal): Promise<string> {
    const held = this.held(now)
    if (held !== undefined) return held
    try {
      // A look-up that hangs must leave time to use the last URL.
      const limit = this.url === undefined ? this.timeout : this.timeout / 2
      const { endpoint, freshFor } = await withDeadline(limit, signal, (inner) => discover(this.query, inner))
      this.freshUntil = now + Math.min(Math.max(freshFor, shortestLife), longestLife)
      this.outage = undefined
      this.url = endpoint
      return endpoint
    } catch (error) {
      if (this.url === undefined || !(error instanceof FetchProblem) || error.permanent) throw error
      this.freshUntil = now + shortestLife
      if (error.backOff) this.silentUntil = now + Math.min(error.backOff.retryAfter ?? shortestLife, longestWait)
      this.outage = error.message
      return this.url
    }
  }
}
