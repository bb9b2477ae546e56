/** A value that outlasts a page's load. Outside a browser, or where storage is forbidden, it lasts as long as this. */
export interface PageNote<A> {
  readonly get: () => A
  readonly set: (value: A) => void
}

/** `sessionStorage` is one tab's, and `localStorage` that of all tabs. No token goes into a note. */
export const pageNote = <A>(storage: "localStorage" | "sessionStorage", name: string, initial: A): PageNote<A> => {
  const key = `effect-token-auth:${name}`
  let held = initial
  // A server has no location, and its storage would be all of its visitors'.
  const using = <B>(use: (found: Storage) => B): B | undefined => {
    try {
      return globalThis.location && use(globalThis[storage])
    } catch {
      return undefined
    }
  }
  return {
    get: () => using((found): A | null => JSON.parse(found.getItem(key) ?? "null")) ?? held,
    set: (value) => {
      held = value
      using((found) => found.setItem(key, JSON.stringify(value)))
    }
  }
}
