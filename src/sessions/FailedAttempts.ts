import { fingerprint, type RefreshToken } from "../formats/tokens/refreshToken.js"
import { BoundedCache } from "../util/BoundedCache.js"

const maxTokens = 50_000
const maxTimes = 8

/** When this process answered a refresh token with 503. The store can't be told, since it is what failed. */
export class FailedAttempts {
  private readonly times = new BoundedCache<string, ReadonlyArray<number>>(maxTokens, maxTokens, () => 1)

  of(token: RefreshToken): ReadonlyArray<number> {
    return this.times.get(fingerprint(token)) ?? []
  }

  add(token: RefreshToken, time: number): void {
    this.times.set(fingerprint(token), [...this.of(token), time].slice(0, maxTimes))
  }

  forget(token: RefreshToken): void {
    this.times.delete(fingerprint(token))
  }
}
