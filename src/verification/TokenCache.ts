import { randomInt } from "node:crypto"
import { BoundedCache } from "../util/BoundedCache.js"
import type { Verified } from "./Verified.js"

/** The characters of tokens that the cache may hold, for each entry of `cache_size`. */
const averageTokenBytes = 1024

/** 128 bits of the signature or the tag. */
const keyLength = 22

/**
 * FNV-1a of the signature, as a small integer. With a string as the key, a repeat costs as much as fast-jwt's. It only finds
 * an entry, and vouches for nothing. The seed keeps anyone from aiming at an entry. A PASETO may end in a footer.
 */
const hashOf = (token: string, seed: number): number => {
  const footer = token.startsWith("v4.") ? token.indexOf(".", "v4.public.".length) : -1
  const end = footer === -1 ? token.length : footer
  let hash = seed
  for (let index = Math.max(end - keyLength, 0); index < end; index++)
    hash = Math.imul(hash ^ token.charCodeAt(index), 16_777_619)
  return hash >> 1
}

/** Verified tokens. One is found by its signature, and counts only if all of its text is the same. */
export class TokenCache {
  private readonly entries: BoundedCache<number, Verified>
  private readonly seed = randomInt(2 ** 30)

  constructor(size: number, maxTokenBytes: number) {
    this.entries = new BoundedCache(size, size * averageTokenBytes + maxTokenBytes, (_, { token }) => token.length)
  }

  get(token: string): Verified | undefined {
    const found = this.entries.get(hashOf(token, this.seed))
    return found?.token === token ? found : undefined
  }

  add(verified: Verified): void {
    this.entries.set(hashOf(verified.token, this.seed), verified)
  }

  delete(token: string): void {
    if (this.get(token) !== undefined) this.entries.delete(hashOf(token, this.seed))
  }

  clear(): void {
    this.entries.clear()
  }
}
