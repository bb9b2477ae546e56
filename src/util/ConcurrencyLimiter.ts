/** Lets a bounded number of tasks run at once, and a bounded number wait. Urgent ones go first. */
export class ConcurrencyLimiter {
  private running = 0
  private readonly urgent = new Set<() => void>()
  private readonly ordinary = new Set<() => void>()

  constructor(
    private readonly maxRunning: number,
    private readonly maxWaiting: number
  ) {}

  /** `undefined` if its turn did not come: too many were waiting, or the signal came first. */
  async run<A>(isUrgent: boolean, signal: AbortSignal, task: () => Promise<A>): Promise<A | undefined> {
    if (this.running < this.maxRunning) this.running++
    else if (!(await this.wait(isUrgent ? this.urgent : this.ordinary, signal))) return undefined
    try {
      return await task()
    } finally {
      const [next] = this.urgent.size > 0 ? this.urgent : this.ordinary
      if (next === undefined) this.running--
      else next()
    }
  }

  private wait(line: Set<() => void>, signal: AbortSignal): Promise<boolean> {
    if (line.size >= this.maxWaiting || signal.aborted) return Promise.resolve(false)
    return new Promise((resolve) => {
      const leave = (hasTurn: boolean): void => {
        line.delete(begin)
        resolve(hasTurn)
      }
      const begin = (): void => leave(true)
      line.add(begin)
      signal.addEventListener("abort", () => leave(false), { once: true })
    })
  }
}
