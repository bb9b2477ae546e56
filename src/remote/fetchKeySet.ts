import { KeyProblem } from "../formats/keys/Key.js"
import { openPublishedSet } from "../formats/keys/publishedKeys.js"
import { DiscoveredEndpoint } from "./DiscoveredEndpoint.js"
import { type Download, download, FetchProblem, showUrl, withDeadline } from "./download.js"
import { freshFor } from "./freshness.js"

export interface KeySetAddress {
  /** The key set's URL, or with `discovery` the issuer's. */
  readonly url: string
  readonly discovery: boolean
  readonly allowHttp: boolean
  /** Milliseconds for discovery and the key set together. */
  readonly timeout: number
}

export interface FetchedKeySet {
  readonly body: Uint8Array
  readonly freshFor: number
  /** Why discovery failed, the first time that the last `jwks_uri` stands in for it. */
  readonly discoveryOutage: string | undefined
}

/** Rejects with `FetchProblem`. */
export type FetchKeySet = (now: number, cancelled: AbortSignal) => Promise<FetchedKeySet>

// Kubernetes offers only the second type (RFC 7517 §8.5).
const accept = "application/json, application/jwk-set+json"

const requireSet = (url: string, { body }: Download): void => {
  try {
    openPublishedSet(body)
  } catch (error) {
    throw new FetchProblem(`${showUrl(url)} ${error instanceof KeyProblem ? error.message : "can't be read"}`)
  }
}

/** Fetches one provider's key set, again and again. It remembers where the set is, and its `ETag`. */
export const keySetFetcher = ({ url, discovery, allowHttp, timeout }: KeySetAddress): FetchKeySet => {
  const endpoint = discovery
    ? new DiscoveredEndpoint({ issuer: url, member: "jwks_uri", allowHttp }, timeout)
    : undefined
  let last: { readonly url: string; readonly answer: Download } | undefined
  let toldOutage: string | undefined

  const from = async (url: string, signal: AbortSignal): Promise<Download> => {
    try {
      const held = last?.url === url ? last.answer : undefined
      const answer = await download(url, accept, signal, held)
      // An error page is never held, or a 304 could keep it for ever.
      if (answer.body !== held?.body) requireSet(url, answer)
      last = { url, answer }
      return answer
    } catch (error) {
      if (error instanceof FetchProblem && error.backOff === undefined) endpoint?.doubt()
      throw error
    }
  }

  const find = async (now: number, signal: AbortSignal): Promise<Download> => {
    if (endpoint === undefined) return from(url, signal)
    const known = endpoint.held(now)
    if (known === undefined) return from(await endpoint.get(now, signal), signal)
    return from(known, signal).catch(async (problem: unknown) => {
      const moved = signal.aborted ? known : await endpoint.get(now, signal)
      if (moved === known) throw problem
      return from(moved, signal)
    })
  }

  return async (now, cancelled) => {
    const { body, headers } = await withDeadline(timeout, cancelled, (signal) => find(now, signal))
    const discoveryOutage = endpoint?.outage === toldOutage ? undefined : endpoint?.outage
    toldOutage = endpoint?.outage
    return { body, freshFor: freshFor(headers), discoveryOutage }
  }
}
