import { maxDocumentBytes } from "../util/limits.js"
import { type BackOff, backOffOf } from "./freshness.js"
import { explainFailure } from "./networkAdvice.js"

/** Why a provider's document could not be had. */
export class FetchProblem extends Error {
  /** It lies in the settings, and waiting will not mend it. */
  readonly permanent: boolean
  /** `undefined` when no whole answer came. */
  readonly status: number | undefined
  readonly backOff: BackOff | undefined

  constructor(message: string, facts: Partial<Pick<FetchProblem, "permanent" | "status" | "backOff">> = {}) {
    super(message)
    this.permanent = facts.permanent ?? false
    this.status = facts.status
    this.backOff = facts.backOff
  }
}

const isLoopback = ({ hostname }: URL): boolean => /^(localhost|\[::1\]|127(\.\d+){3})$/.test(hostname)

/** What keeps keys from being fetched from this URL, if anything does. */
export const urlProblem = (text: string, allowHttp: boolean): string | undefined => {
  if (!URL.canParse(text) || !/^https?:\/\//i.test(text)) return "must be an https:// URL"
  const url = new URL(text)
  const { protocol, username, password } = url
  if (username !== "" || password !== "") return "must not hold a user name or password"
  if (protocol === "https:" || isLoopback(url) || allowHttp) return undefined
  return "must use https://, since anyone on the path could forge its answers; on a network that you trust, set allow_http = true"
}

/** Without its query, which may hold a credential. */
export const showUrl = (url: string): string => url.replace(/[?#].*$/s, "")

/** Runs `work` with a signal that aborts after `millis`, or when `outer` does. */
export const withDeadline = async <A>(
  millis: number,
  outer: AbortSignal,
  work: (signal: AbortSignal) => Promise<A>
): Promise<A> => {
  const controller = new AbortController()
  const abort = (): void => controller.abort()
  const timer = setTimeout(abort, millis)
  outer.addEventListener("abort", abort)
  if (outer.aborted) abort()
  try {
    return await work(controller.signal)
  } finally {
    clearTimeout(timer)
    outer.removeEventListener("abort", abort)
  }
}

export interface Download {
  readonly body: Uint8Array
  readonly headers: Headers
}

export const readBody = async (url: string, { body }: Response): Promise<Uint8Array> => {
  const chunks: Array<Uint8Array> = []
  let size = 0
  for await (const chunk of body ?? []) {
    size += chunk.length
    if (size > maxDocumentBytes) throw new FetchProblem(`${showUrl(url)} answered with more than 1 MiB`)
    chunks.push(chunk)
  }
  return Buffer.concat(chunks)
}

/** RFC 9111 §4.3.4: a 304's headers replace those held. The age was that of the earlier answer alone. */
const revalidated = (held: Download, response: Response): Download => {
  const headers = new Headers(held.headers)
  headers.delete("age")
  response.headers.forEach((value, name) => {
    headers.set(name, value)
  })
  return { body: held.body, headers }
}

/** One exchange with a provider. Rejects with `FetchProblem`. */
export const askProvider = async <A>(
  url: string,
  init: RequestInit,
  read: (response: Response) => Promise<A>
): Promise<A> => {
  try {
    // A redirect could lead from HTTPS to anywhere.
    return await read(await fetch(url, { ...init, redirect: "manual" }))
  } catch (error) {
    if (error instanceof FetchProblem) throw error
    const target = new URL(url)
    const why = explainFailure(error, {
      timedOut: init.signal?.aborted ?? false,
      protocol: target.protocol,
      local: isLoopback(target)
    })
    throw new FetchProblem(`${showUrl(url)} gave no answer ${why}`)
  }
}

/** `onRedirect` says what to set. */
export const statusProblem = (url: string, { status, headers }: Response, onRedirect: string): FetchProblem => {
  const hint = [301, 302, 303, 307, 308].includes(status) ? `; redirects are not followed, so ${onRedirect}` : ""
  return new FetchProblem(`${showUrl(url)} answered with status ${status}${hint}`, {
    status,
    backOff: backOffOf(status, headers)
  })
}

/** One document, within the size limit. `held` is an earlier answer from the same URL. Rejects with `FetchProblem`. */
export const download = (url: string, accept: string, signal: AbortSignal, held?: Download): Promise<Download> => {
  const etag = held?.headers.get("etag")
  // Left to itself, fetch adds `no-cache` to a conditional request, and Express then never answers 304.
  const headers = etag ? { accept, "if-none-match": etag, "cache-control": "max-age=0" } : { accept }
  return askProvider(url, { signal, headers }, async (response) => {
    if (response.status === 200) return { body: await readBody(url, response), headers: response.headers }
    await response.body?.cancel()
    if (response.status === 304 && held && etag) return revalidated(held, response)
    throw statusProblem(url, response, "set jwks_url to the key set's final URL")
  })
}
