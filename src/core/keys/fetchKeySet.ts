import { parseObject } from "../json.js"
import { maxDocumentBytes } from "../limits.js"

/** Why a key set could not be had. A `permanent` problem lies in the settings, and waiting will not mend it. */
export class FetchProblem extends Error {
  constructor(
    message: string,
    readonly permanent = false
  ) {
    super(message)
  }
}

/** What keeps keys from being fetched from this URL, if anything does. */
export const urlProblem = (text: string, allowHttp: boolean): string | undefined => {
  if (!URL.canParse(text) || !/^https?:\/\//i.test(text)) return "must be an https:// URL"
  const { protocol, hostname, username, password } = new URL(text)
  if (username !== "" || password !== "") return "must not hold a user name or password"
  const loopback = /^(localhost|\[::1\]|127(\.\d+){3})$/.test(hostname)
  if (protocol === "https:" || loopback || allowHttp) return undefined
  return "must use https://, since anyone on the path could swap the keys; on a network that you trust, set allow_http = true"
}

/** Without its query, which may hold a credential. */
export const showUrl = (url: string): string => url.replace(/[?#].*$/s, "")

const failureCode = (error: unknown): string => {
  const { code, cause } = Object(error) as { code?: unknown; cause?: unknown }
  return typeof code === "string" ? code : cause === undefined ? "connection failed" : failureCode(cause)
}

const download = async (url: string, accept: string, signal: AbortSignal): Promise<Uint8Array> => {
  try {
    // A redirect could lead from HTTPS to anywhere.
    const response = await fetch(url, { signal, redirect: "manual", headers: { accept } })
    if (response.status !== 200) {
      await response.body?.cancel()
      const hint =
        response.status >= 300 && response.status < 400 ? "; redirects are not followed, so set the final URL" : ""
      throw new FetchProblem(`${showUrl(url)} answered with status ${response.status}${hint}`)
    }
    const chunks: Array<Uint8Array> = []
    let size = 0
    for await (const chunk of response.body ?? []) {
      size += chunk.length
      if (size > maxDocumentBytes) throw new FetchProblem(`${showUrl(url)} answered with more than 1 MiB`)
      chunks.push(chunk)
    }
    return Buffer.concat(chunks)
  } catch (error) {
    if (error instanceof FetchProblem) throw error
    throw new FetchProblem(`${showUrl(url)} gave no answer (${signal.aborted ? "timed out" : failureCode(error)})`)
  }
}

/** OpenID Connect Discovery 1.0 §4 */
const discover = async (issuer: string, allowHttp: boolean, signal: AbortSignal): Promise<string> => {
  const url = `${issuer.replace(/\/$/, "")}/.well-known/openid-configuration`
  const document = parseObject(await download(url, "application/json", signal))
  if (typeof document?.issuer !== "string" || typeof document.jwks_uri !== "string") {
    throw new FetchProblem(`${url} is not an OpenID configuration with "issuer" and "jwks_uri"`)
  }
  if (document.issuer !== issuer) {
    const named = JSON.stringify(document.issuer.slice(0, 200))
    throw new FetchProblem(`${url} names the issuer ${named}; set issuer to exactly that, if it is your provider`, true)
  }
  const problem = urlProblem(document.jwks_uri, allowHttp)
  if (problem !== undefined) throw new FetchProblem(`the jwks_uri in ${url} ${problem}`, true)
  return new URL(document.jwks_uri).href
}

export interface KeySetAddress {
  /** The key set's URL, or with `discovery` the issuer's. */
  readonly url: string
  readonly discovery: boolean
  readonly allowHttp: boolean
  /** Milliseconds for discovery and the key set together. */
  readonly timeout: number
}

/** A provider's key set, unread. Rejects with `FetchProblem`. */
export const fetchKeySet = async (address: KeySetAddress, cancelled: AbortSignal): Promise<Uint8Array> => {
  const controller = new AbortController()
  const abort = (): void => controller.abort()
  const timer = setTimeout(abort, address.timeout)
  cancelled.addEventListener("abort", abort)
  try {
    const url = address.discovery ? await discover(address.url, address.allowHttp, controller.signal) : address.url
    // Kubernetes offers only the second type (RFC 7517 §8.5).
    return await download(url, "application/json, application/jwk-set+json", controller.signal)
  } finally {
    clearTimeout(timer)
  }
}
