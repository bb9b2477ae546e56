const repeatMillis = 60_000

/** Gives a test that holds for each cause at most once a minute, so that a lasting failure does not flood the log. */
export const onceAMinute = (): ((cause: string) => boolean) => {
  const lastTimes = new Map<string, number>()
  return (cause) => {
    const now = performance.now()
    if (now - (lastTimes.get(cause) ?? -repeatMillis) < repeatMillis) return false
    lastTimes.set(cause, now)
    return true
  }
}
