/** Gives the function that cancels it. After a stall of our own, timers fire before sockets are read, so it reads first. */
export const deadline = (millis: number, expire: () => void): (() => void) => {
  let cancelled = false
  const timer = setTimeout(() => setImmediate(() => cancelled || expire()), millis)
  return () => {
    cancelled = true
    clearTimeout(timer)
  }
}
