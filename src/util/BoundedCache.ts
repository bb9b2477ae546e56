/** A map bounded by entries and by bytes, which drops its oldest entries first. A hit writes nothing. */
export class BoundedCache<Key, A> {
  private readonly entries = new Map<Key, A>()
  // Kept between evictions: a fresh iterator would step over every deleted slot again.
  private oldest: Iterator<Key> | undefined
  private deletions = 0
  private bytes = 0

  constructor(
    private readonly maxEntries: number,
    private readonly maxBytes: number,
    private readonly bytesOf: (key: Key, value: A) => number
  ) {}

  get(key: Key): A | undefined {
    return this.entries.get(key)
  }

  set(key: Key, value: A): void {
    this.delete(key)
    const bytes = this.bytesOf(key, value)
    if (this.maxEntries === 0 || bytes > this.maxBytes) return
    while (this.entries.size >= this.maxEntries || this.bytes + bytes > this.maxBytes) {
      this.oldest ??= this.entries.keys()
      this.delete(this.oldest.next().value)
    }
    this.entries.set(key, value)
    this.bytes += bytes
  }

  delete(key: Key): void {
    const value = this.entries.get(key)
    if (!this.entries.delete(key)) return
    this.bytes -= this.bytesOf(key, value as A)
    // A resting iterator pins every table that the map has since outgrown.
    if (++this.deletions % 1024 === 0) this.oldest = undefined
  }

  clear(): void {
    this.entries.clear()
    this.oldest = undefined
    this.bytes = 0
  }
}
