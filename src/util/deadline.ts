/** Gives the function that cancels it. After a stall of our own, timers fire before sockets are read, so it reads first. */
export const deadline = (millis: number, expire: () => void): (() => void) => {
  let cancelled = false
  const timer = setTimeout(() => setImmediate(() => cancelled || expire()), millis)
  return () => {
    cancelled = true
    clearTimeout(timer)
  }
}

/** How long a connection may be silent before it is replaced. A slow answer alone is no reason to reconnect. */
export const patienceFor = (timeout: number): number => Math.min(Math.max(4 * timeout, 2000), 2 ** 31 - 1)
