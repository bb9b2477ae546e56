import { type BackOff, longestWait } from "./freshness.js"

interface Timing {
  readonly reloadInterval: number
  readonly reloadIntervalIsSet?: boolean | undefined
  readonly jwksCooldown: number
  readonly jwksMaxStale: number
}

/** For a 429 that names no time. */
const defaultRetryAfter = 30_000

/** When one issuer's remote keys may, and must, be fetched. All times are milliseconds. */
export class FetchSchedule {
  private readonly usual: number
  private readonly retry: number
  private readonly longest: number
  /** The pause that the last good answer earned. */
  private healthy: number
  private last = { at: Number.NEGATIVE_INFINITY, pause: 0, silence: 0 }
  private nextDemand = Number.NEGATIVE_INFINITY

  constructor(private readonly timing: Timing) {
    // Half, so that a fetch which fails leaves time for another before the keys expire.
    this.usual = Math.min(timing.reloadInterval, timing.jwksMaxStale / 2)
    this.longest = Math.min(longestWait, timing.jwksMaxStale / 2)
    this.retry = Math.min(this.usual, Math.max(timing.jwksCooldown, 1000))
    this.healthy = this.usual
  }

  /** A fetch counts as failed until it is known to have worked, however it ends. */
  started(now: number): void {
    this.failed(now, undefined)
  }

  succeeded(now: number, freshFor: number): void {
    const follows = !this.timing.reloadIntervalIsSet && freshFor > this.usual
    this.healthy = follows ? Math.max(this.usual, Math.min(freshFor, this.longest)) : this.usual
    this.last = { at: now, pause: this.healthy, silence: 0 }
  }

  failed(now: number, backOff: BackOff | undefined): void {
    const asked = backOff === undefined ? 0 : (backOff.retryAfter ?? Math.min(this.usual, defaultRetryAfter))
    const silence = Math.min(asked, this.longest)
    this.last = { at: now, pause: Math.max(silence, backOff?.tooMany ? this.healthy : this.retry), silence }
  }

  isDue(now: number): boolean {
    return this.left(this.last.pause, now) === 0
  }

  /** Never the whole of a long pause, which a fetch on demand may shorten meanwhile. */
  untilNextLook(now: number): number {
    return Math.min(this.left(this.last.pause, now), this.usual)
  }

  /** Whether a token may cause a fetch now. If so, the cooldown begins. */
  grantDemand(now: number): boolean {
    if (now < this.nextDemand || this.left(this.last.silence, now) > 0) return false
    this.nextDemand = now + this.timing.jwksCooldown
    return true
  }

  /** A clock that was set back ends the wait, which would otherwise grow by as much. */
  private left(wait: number, now: number): number {
    return now < this.last.at ? 0 : Math.max(0, this.last.at + wait - now)
  }
}
