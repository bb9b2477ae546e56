import { illegalArgument } from "../compat/runtime.js"

export interface Addresses {
  readonly refresh: string
  readonly logout: string
  /** `own` is the rest of the refresh route's server, and `other` one in `origins`. */
  readonly kindOf: (url: string) => "refresh" | "own" | "other" | "foreign"
}

const urlOf = (url: string | URL): URL | undefined => {
  try {
    return new URL(url, globalThis.location?.href)
  } catch {
    return undefined
  }
}

const absolute = (url: string | URL): URL => {
  const parsed = urlOf(url)
  if (parsed === undefined || parsed.origin === "null")
    throw illegalArgument('A session\'s client needs whole URLs, such as "https://api.example.com/auth/refresh"')
  return parsed
}

export const addressesOf = (
  refreshUrl: string | URL,
  logoutUrl: string | URL | undefined,
  origins: ReadonlyArray<string>
): Addresses => {
  const refresh = absolute(refreshUrl)
  const others = origins.map((url) => absolute(url).origin)
  return {
    refresh: refresh.href,
    logout: absolute(logoutUrl ?? new URL("logout", refresh.href.replace(/\/$/, ""))).href,
    kindOf: (url) => {
      const { href, origin = "" } = urlOf(url) ?? {}
      if (origin === refresh.origin) return href === refresh.href ? "refresh" : "own"
      return others.includes(origin) ? "other" : "foreign"
    }
  }
}
