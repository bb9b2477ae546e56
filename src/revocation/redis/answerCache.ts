import { BoundedCache } from "../../util/BoundedCache.js"
import type { KeyValue } from "./reader.js"

interface Slot {
  answer: KeyValue
  /** On `performance.now()`. */
  until: number
}

const maxEntries = 100_000
const maxBytes = 16 * 1024 * 1024

/** Redis reports an expiry only when it gets round to the key, so an entry that exists is held only briefly. */
const presentMillis = 1000

/** Redis sends no invalidation for some changes, such as `SWAPDB`. */
const absentMillis = 30_000

/** Answers from Redis, good for as long as every invalidation is known to have arrived. */
export class AnswerCache {
  private readonly slots = new BoundedCache<string, Slot>(maxEntries, maxBytes, (key) => key.length)
  private trustedUntil = 0

  get(key: string, now: number): KeyValue {
    const slot = now < this.trustedUntil ? this.slots.get(key) : undefined
    return slot !== undefined && now < slot.until ? slot.answer : undefined
  }

  /**
   * Call before reading a key, and give the answer to the function that is returned. Reads and invalidations come on
   * different connections; one that overtakes the read removes the slot, and the late answer then goes nowhere.
   */
  expect(key: string): (answer: KeyValue) => void {
    const slot: Slot = { answer: undefined, until: 0 }
    const askedAt = performance.now()
    if (askedAt < this.trustedUntil) this.slots.set(key, slot)
    return (answer) => {
      slot.answer = answer
      slot.until = askedAt + (answer === null ? absentMillis : presentMillis)
    }
  }

  invalidate(key: string): void {
    this.slots.delete(key)
  }

  clear(): void {
    this.slots.clear()
  }

  /** After a gap in trust, nothing from before it counts. */
  trustUntil(time: number): void {
    if (performance.now() >= this.trustedUntil || time === 0) this.clear()
    this.trustedUntil = time
  }
}
