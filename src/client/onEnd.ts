/** When to tell a page that its session is over. It can't see its cookies, and `onEnd` often loads a page that asks again. */
export interface EndNotice {
  /** A request has succeeded, so there may be a session. After a refresh that is certain. */
  readonly alive: (isCertain: boolean) => void
  readonly over: (hadSession: boolean) => void
  /** The page has logged out by itself. */
  readonly known: () => void
}

const reloadMillis = 10_000

/** Whether this tab has been told just before this page was loaded. It notes that it is told now. */
const wasJustTold = (key: string): boolean => {
  try {
    const storage = globalThis.location && globalThis.sessionStorage
    const last = Number(storage?.getItem(key) ?? 0)
    storage?.setItem(key, String(Date.now()))
    return Date.now() - last < reloadMillis
  } catch {
    // The browser may forbid storage.
    return false
  }
}

export const endNotice = (url: string, onEnd: (() => void) | undefined): EndNotice => {
  let [mayHaveSession, hasHadSession, isTold] = [false, false, false]
  return {
    alive: (isCertain) => {
      ;[mayHaveSession, isTold] = [true, false]
      hasHadSession ||= isCertain
    },
    over: (hadSession) => {
      if (isTold || onEnd === undefined || !(hadSession || mayHaveSession)) return
      isTold = true
      if (!wasJustTold(`effect-token-auth:ended:${url}`) || hasHadSession) onEnd()
    },
    known: () => {
      isTold = true
    }
  }
}
