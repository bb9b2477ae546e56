/** The longest that a provider's headers can put off a fetch, and so how long a withdrawn key may still serve. */
export const longestWait = 15 * 60_000

const seconds = (text: string | null | undefined): number | undefined =>
  /^\d+$/.test(text ?? "") ? Math.min(Number(text), 2 ** 31) * 1000 : undefined

/** By the server's own `Date`, since the clocks may differ. `Date.parse` alone would take "1.5" for a date. */
const timeUntil = (date: string | null, headers: Headers): number | undefined => {
  if (date === null || !/\d\d:\d\d:\d\d/.test(date)) return undefined
  const then = Date.parse(date.endsWith("GMT") ? date : `${date} GMT`)
  return Number.isNaN(then) ? undefined : Math.max(0, then - (Date.parse(headers.get("date") ?? "") || Date.now()))
}

/** RFC 9111 §4.2: the milliseconds for which an answer stays fresh. Where directives disagree, the shortest counts. */
export const freshFor = (headers: Headers): number => {
  const lifetimes = (headers.get("cache-control") ?? "").split(",").flatMap((part) => {
    const directive = part.trim().toLowerCase().replaceAll('"', "")
    if (directive === "no-cache" || directive === "no-store") return [0]
    return directive.startsWith("max-age=") ? [seconds(directive.slice("max-age=".length)) ?? 0] : []
  })
  const lifetime = lifetimes.length > 0 ? Math.min(...lifetimes) : (timeUntil(headers.get("expires"), headers) ?? 0)
  return Math.max(0, lifetime - (seconds(headers.get("age")) ?? 0))
}

/** A provider's wish to be left alone. */
export interface BackOff {
  /** It answered 429. */
  readonly tooMany: boolean
  /** Milliseconds, as it gave them. */
  readonly retryAfter: number | undefined
}

/** RFC 9110 §10.2.3 and RFC 6585 §4 */
export const backOffOf = (status: number, headers: Headers): BackOff | undefined => {
  const header = headers.get("retry-after")
  const retryAfter = seconds(header) ?? timeUntil(header, headers)
  return status === 429 || (status === 503 && retryAfter !== undefined)
    ? { tooMany: status === 429, retryAfter }
    : undefined
}
