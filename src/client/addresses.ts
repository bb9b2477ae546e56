import { illegalArgument } from "../compat/runtime.js"

/** A server that takes the access token. */
export interface Target {
  /** How near it is to the session's routes: the same origin, under the same domain, or neither. */
  readonly kind: "own" | "sibling" | "other"
  /** Whether `origins` has it. Such a server's refusal may look like anything. */
  readonly isListed: boolean
}

/** A guess, without the list of public suffixes: an address is its own domain, and `co.uk` or `com.br` is none. */
const domainOf = ({ hostname }: URL): string =>
  /^[\d.]+$/.test(hostname)
    ? hostname
    : hostname
        .split(".")
        .slice(/\.[a-z]{2,3}\.[a-z]{2}$/.test(hostname) ? -3 : -2)
        .join(".")

export interface Addresses {
  readonly refresh: string
  readonly logout: string
  /** Whether `origins` has a server of the kind `"other"`. */
  readonly hasOthers: boolean
  /** `undefined` for a request that is left alone. */
  readonly targetOf: (url: string) => Target | undefined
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
    hasOthers: others.some((origin) => domainOf(new URL(origin)) !== domainOf(refresh)),
    targetOf: (text) => {
      const url = urlOf(text)
      if (url === undefined || url.href === refresh.href) return undefined
      const isListed = others.includes(url.origin)
      if (url.origin === refresh.origin) return { kind: "own", isListed }
      return isListed ? { kind: domainOf(url) === domainOf(refresh) ? "sibling" : "other", isListed } : undefined
    }
  }
}
