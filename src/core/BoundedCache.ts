interface Slot<A> {
  readonly value: A
  readonly bytes: number
}

/** A map bounded by entries and by bytes, which drops its oldest entries first. A hit writes nothing. */
export class BoundedCache<A> {
  private readonly slots = new Map<string, Slot<A>>()
  // Kept between evictions: a fresh iterator would step over every deleted slot again.
  private oldest: Iterator<string> | undefined
  private deletions = 0
  private bytes = 0

  constructor(
    private readonly maxEntries: number,
    private readonly maxBytes: number
  ) {}

  get(key: string): A | undefined {
    return this.slots.get(key)?.value
  }

  set(key: string, value: A, bytes: number): void {
    this.delete(key)
    if (this.maxEntries === 0 || bytes > this.maxBytes) return
    while (this.slots.size >= this.maxEntries || this.bytes + bytes > this.maxBytes) {
      this.oldest ??= this.slots.keys()
      this.delete(this.oldest.next().value)
    }
    this.slots.set(key, { value, bytes })
    this.bytes += bytes
  }

  delete(key: string): void {
    const slot = this.slots.get(key)
    if (slot === undefined) return
    this.slots.delete(key)
    this.bytes -= slot.bytes
    // A resting iterator pins every table that the map has since outgrown.
    if (++this.deletions % 1024 === 0) this.oldest = undefined
  }

  clear(): void {
    this.slots.clear()
    this.oldest = undefined
    this.bytes = 0
  }
}
