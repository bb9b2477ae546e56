import { pageNote } from "./pageNotes.js"

/** When to tell a page that its session is over. It can't see its cookies, and `onEnd` often loads a page that asks again. */
export interface EndNotice {
  /** A request has succeeded, so there may be a session. After a refresh that is certain. */
  readonly alive: (isCertain: boolean) => void
  readonly over: (hadSession: boolean) => void
  /** The page has logged out by itself. */
  readonly known: () => void
}

const reloadMillis = 10_000

export const endNotice = (url: string, onEnd: (() => void) | undefined): EndNotice => {
  let [mayHaveSession, hasHadSession, isTold] = [false, false, false]
  const toldAt = pageNote("sessionStorage", `ended:${url}`, 0)
  return {
    alive: (isCertain) => {
      ;[mayHaveSession, isTold] = [true, false]
      hasHadSession ||= isCertain
    },
    over: (hadSession) => {
      if (isTold || onEnd === undefined || !(hadSession || mayHaveSession)) return
      isTold = true
      // Unless this is the page that the last call has loaded.
      const isNews = hasHadSession || Date.now() - toldAt.get() >= reloadMillis
      toldAt.set(Date.now())
      if (isNews) onEnd()
    },
    known: () => {
      isTold = true
    }
  }
}
